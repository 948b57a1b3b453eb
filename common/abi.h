// SPDX-License-Identifier: Apache-2.0
// The structs and constants that C++ shares with the BPF programs.
#pragma once

#include <linux/types.h>

// The ABI header is C, so its names get a namespace here.
namespace srv6::abi {
#include "bpf/abi.h"
} // namespace srv6::abi
