#include <gtest/gtest.h>

#include "base/names.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"

namespace looprig::base {
namespace {

using Texts = std::vector<std::string>;

TEST(Words, AreNeverEmptyAsLinesMayBe) {
  EXPECT_EQ(words_of(" a\tbc \r\n d"), (Texts{"a", "bc", "d"}));
  EXPECT_EQ(words_of("::a b;c:", ":;"), (Texts{"a b", "c"}));
  EXPECT_EQ(words_of("  "), Texts{});
  EXPECT_EQ(lines_of("a\n\nb\n"), (Texts{"a", "", "b"}));
}

TEST(Words, ChangeTheirCaseOnlyWithinAscii) {
  EXPECT_EQ(lower_case("@AZ[Ä"), "@az[Ä");
  EXPECT_EQ(upper_case("`az{ä"), "`AZ{ä");
}

TEST(Words, KeepAPercentSignThatEscapesNothing) {
  EXPECT_EQ(percent_decoded("a%20b%C3%a4"), "a bä");
  EXPECT_EQ(percent_decoded("%zz%-1 5%2"), "%zz%-1 5%2");
}

TEST(Numbers, FillTheirTextAndFitTheirType) {
  EXPECT_EQ(number_in<int>("-12"), -12);
  EXPECT_EQ(number_in<unsigned char>("fF", 16), 255);
  EXPECT_EQ(number_in<double>(without_plus("+1.5e3")), 1500);
  for (const char* text : {"", "1 ", "1.0", "+1", "-1", "256"})
    EXPECT_FALSE(number_in<unsigned char>(text)) << text;
}

TEST(Numbers, AreToldFromTheirUnits) {
  EXPECT_EQ(amount_in("2e3  rad/s").value().number, 2000);
  EXPECT_EQ(amount_in("2e3  rad/s").value().unit, "rad/s");
  EXPECT_EQ(amount_in("2 ").value().unit, "");
  EXPECT_FALSE(amount_in("ms"));
}

TEST(Names, HoldTheirElementsAndMembersButNoLongerName) {
  for (const char* name : {"a.b", "a.b[1]", "a.b.c"}) EXPECT_TRUE(is_within(name, "a.b"));
  for (const char* name : {"a", "a.bc", "b.a.b"}) EXPECT_FALSE(is_within(name, "a.b"));
}

}  // namespace
}  // namespace looprig::base
