// SPDX-License-Identifier: Apache-2.0
// Mounts and unmounts the BPF file system that holds the pins.
#pragma once

#include "common/file.h"

namespace srv6::loader {

bool is_bpffs(const Path& folder);
// Mounts a bpffs on the folder unless it is already on one.
void ensure_bpffs(const Path& folder);
// Unmounts it if ensure_bpffs() mounted it.
void release_bpffs(const Path& folder);
// Whether we mounted it in a mount namespace that may end, and take the pins along.
bool bpffs_is_transient(const Path& folder);

} // namespace srv6::loader
