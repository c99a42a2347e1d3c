/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An experiment that a YAML file describes, as docs/reference/experiments.md
 * sets out.
 */
#ifndef EXPERIMENT_FILES_FILE_H
#define EXPERIMENT_FILES_FILE_H

#include "experiments/experiment.h"

/*
 * These return NULL once they have said why. The experiment lasts until the next
 * call. `taken` are the options whose names no parameter may have.
 */
const struct experiment *experiment_load(const char *path,
					 const struct option_spec *taken);
/* Of one that has only its name and its text. */
const struct experiment *experiment_parse(const struct experiment *built_in,
					  const struct option_spec *taken);

#endif /* EXPERIMENT_FILES_FILE_H */
