#include <gtest/gtest.h>

#include <numbers>

#include "base/installation.hpp"
#include "base/process.hpp"
#include "base/suggest.hpp"
#include "base/text_file.hpp"
#include "base/units.hpp"
#include "support/error_of.hpp"

namespace looprig::base {
namespace {

using namespace std::string_literals;
using support::error_of;

TEST(TextFile, EveryEncodingGivesTheSameText) {
  for (const std::string& bytes :
       {"aµ€\n"s, "\xEF\xBB\xBF"s + "aµ€\r\n", "a\xB5\x80\r"s, "\xFF\xFE\x61\0\xB5\0\xAC\x20\n\0"s,
        "\xFE\xFF\0a\0\xB5\x20\xAC\0\n"s, "a\0\xB5\0\xAC\x20\r\0\n\0"s,
        "\xFF\xFE\0\0a\0\0\0\xB5\0\0\0\xAC\x20\0\0\n\0\0\0"s}) {
    EXPECT_EQ(decode_text(bytes, "a.txt"), "aµ€\n");
  }
}

TEST(TextFile, ReadsWhatIsNoUnicodeByItsDeclarationOrAsWindowsDoes) {
  const auto decoded = [](const std::string& bytes) { return decode_text(bytes, "a.txt"); };
  const auto xml = [](const std::string& name) { return "<?xml encoding='" + name + "'?>"; };
  EXPECT_EQ(decoded(xml("windows-1251") + "\xC6"), xml("windows-1251") + "Ж");
  EXPECT_EQ(decoded(xml("windows-1251") + "Ж"), xml("windows-1251") + "Ж");
  EXPECT_EQ(decoded(xml("UTF-16") + "\xB0"), xml("UTF-16") + "°");
  EXPECT_EQ(decoded("SavedCharacterEncoding \"Shift_JIS\" \x95\x5C\\"),
            "SavedCharacterEncoding \"Shift_JIS\" 表\\");
  EXPECT_EQ(decoded("°\n\xB0\x81\n"), "°\n°\u0081\n");
  EXPECT_EQ(decoded("\xED\xA0\x80"), "í\u00A0€");
}

TEST(TextFile, DropsPaddingButNotTheRestOfALineThatWasCutOff) {
  for (const std::string& bytes : {"1,25\n\x1A"s, "1,25\r\n\x1A\r\n"s, "1,25\n\0\0\0"s})
    EXPECT_EQ(decode_text(bytes, "a.txt"), "1,25\n");
  EXPECT_EQ(error_of([] { decode_text("1,2\0\0\0"s, "a.txt"); }).code, "not-text");
}

TEST(TextFile, SaysWhyAFileCannotBeRead) {
  const TemporaryFolder folder;
  EXPECT_EQ(read_text(folder.write("empty", "")), "");
  EXPECT_EQ(error_of([&] { read_text(folder.path() + "/none"); }).code, "file-not-found");
  EXPECT_EQ(error_of([&] { read_text(folder.path()); }).code, "unreadable-file");
  EXPECT_EQ(error_of([&] { read_text(folder.write("zip", "PK\3\4\0\0\0"s)); }).code, "not-text");
}

TEST(Suggest, FindsSlipsButNotStrangers) {
  const std::vector<std::string> names = {"Resistor", "Inductor", "R", "stop", "step"};
  EXPECT_EQ(closest("Resistr", names), "Resistor");
  EXPECT_EQ(closest("Indcutor", names), "Inductor");
  EXPECT_EQ(closest("r", names), "R");
  EXPECT_EQ(closest("STOP", names), "stop");
  EXPECT_EQ(closest("Capacitor", names), std::nullopt);
  EXPECT_EQ(closest("x", names), std::nullopt);
}

double converted(double value, const char* from, const char* to) {
  return convert_units(from, to).value_or(Conversion{0, -1})(value);
}

TEST(Units, ConvertByFactorAndOffset) {
  EXPECT_DOUBLE_EQ(converted(60, "rpm", "rad/s"), 2 * std::numbers::pi);
  EXPECT_DOUBLE_EQ(converted(36, "km/h", "m.s-1"), 10);
  EXPECT_DOUBLE_EQ(converted(20, "degC", "K"), 293.15);
  EXPECT_NEAR(converted(212, "°F", "°C"), 100, 1e-12);
  EXPECT_DOUBLE_EQ(converted(1, "mm2", "m^2"), 1e-6);
  EXPECT_DOUBLE_EQ(converted(50, "µs", "ms"), 0.05);
  EXPECT_DOUBLE_EQ(converted(1, "kW.h", "MJ"), 3.6);
}

TEST(Units, SpellingsOfOneUnitNeedNoConversion) {
  for (const auto& [from, to] : {std::pair{"N.m", "kg.m2/s2"},
                                 {"N*m", "Nm"},
                                 {"V/A", "Ω"},
                                 {"J/(kg.K)", "J/kg/degC"},
                                 {"rev/min", "rpm"},
                                 {"1/s", "Hz"},
                                 {"", "V"},
                                 {"apples", "apples"}}) {
    EXPECT_TRUE(convert_units(from, to).value_or(Conversion{0}).is_identity()) << from;
  }
}

TEST(Units, MismatchesAndUnknownUnitsAreRefused) {
  EXPECT_FALSE(convert_units("V", "A"));
  EXPECT_FALSE(convert_units("Hz", "rad/s"));
  for (const char* text : {"apples", "m/", "(m", "m^", "J/kg.K", "kdegC", ""}) {
    EXPECT_FALSE(parse_unit(text)) << text;
  }
}

TEST(Installation, FindsTheLibraryFromTheProgram) {
  EXPECT_NE(
      read_text(library_folder().value_or("") + "/Looprig/package.mo").find("package Looprig"),
      std::string::npos);
}

}  // namespace
}  // namespace looprig::base
