# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The eBPF programs of `tpp lab up --ecn`.

ECN_SKELETONS := $(B)/include/marker.skel.h $(B)/include/dctcp.skel.h

$(ECN_SKELETONS): SKELETON_NAME = tpp_$(notdir $(@:.skel.h=))
$(call objects_in,tools/ecn): $(ECN_SKELETONS)
