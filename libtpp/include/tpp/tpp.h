/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* libtpp: everything in one include. docs/reference/libtpp.md is the guide. */
#ifndef TPP_TPP_H
#define TPP_TPP_H

#include <tpp/client.h>
#include <tpp/control.h>
#include <tpp/error.h>
#include <tpp/exec.h>
#include <tpp/filter.h>
#include <tpp/flows.h>
#include <tpp/memmap.h>
#include <tpp/override.h>
#include <tpp/program.h>
#include <tpp/result.h>
#include <tpp/te.h>
#include <tpp/units.h>

#endif /* TPP_TPP_H */
