#include "base/diagnostic.hpp"

#include <gtest/gtest.h>

namespace looprig::base {
namespace {

TEST(Diagnostic, ShowsExcerptCaretsAndAdvice) {
  const SourceFile file("a.mo", "model A\r\n  Real µ x;\r\nend A;");
  const Error error = Error("syntax", "oops", Span{&file, 19, 20}).label("here").help("remove it");
  EXPECT_STREQ(error.what(),
               "error[syntax]: oops\n"
               " --> a.mo:2:10\n"
               "  |\n"
               "2 |   Real µ x;\n"
               "  |          ^ here\n"
               "  = help: remove it\n");
}

TEST(Diagnostic, ShortensALongLineAroundTheCarets) {
  const SourceFile file("a.mo", std::string(5000, 'a') + "X" + std::string(5000, 'b'));
  const std::string text = Error("syntax", "oops", Span{&file, 5000, 5001}).what();
  EXPECT_LT(text.size(), 400U);
  EXPECT_EQ(text.find('X') - text.rfind('\n', text.find('X')),
            text.find('^') - text.rfind('\n', text.find('^')));
}

}  // namespace
}  // namespace looprig::base
