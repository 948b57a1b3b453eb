// SPDX-License-Identifier: Apache-2.0
#include <gtest/gtest.h>

#include "agent/net/address.h"
#include "common/text.h"

namespace srv6::test {
namespace {

TEST(Prefix, ALengthMustBeANumberThatFits) {
    EXPECT_EQ(Prefix::parse("10.0.0.0").value().length, 32);
    EXPECT_EQ(Prefix::parse("::/0").value().length, 0);
    for (const auto* text : {"10.0.0.0/", "10.0.0.0/33", "10.0.0.0/99999999999", "::/1x"})
        EXPECT_FALSE(Prefix::parse(text)) << text;
}

TEST(ShellWord, IsOneWord) {
    EXPECT_EQ(shell_word("eth0.1"), "eth0.1");
    EXPECT_EQ(shell_word(""), "''");
    EXPECT_EQ(shell_word("a b'"), R"('a b'\''')");
}

} // namespace
} // namespace srv6::test
