/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-only */
/* Tells the daemon the time in jiffies, the only clock that packets read without a call. */
#include "core/base.h"

__u64 jiffies SEC(".data.jiffies");

SEC("socket")
int srv6ctl_clock(struct __sk_buff *skb)
{
	jiffies = bpf_jiffies64();
	return 0;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
