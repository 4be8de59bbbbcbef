#include "base/text_file.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

using namespace topowatch;
using namespace std::string_literals;

TEST_CASE("every encoding decodes to the same UTF-8") {
  const std::string wanted = "1 \xC2\xB5\xE2\x82\xAC\n";
  CHECK(decode_text(wanted).content == wanted);
  CHECK(decode_text("\xEF\xBB\xBF" + wanted).content == wanted);
  CHECK(decode_text("1 \xB5\x80\n").content == wanted);
  CHECK(decode_text("1 \xB5\x80\n").encoding == "Windows-1252");
  const std::string little = "1\0 \0\xB5\0\xAC\x20\n\0"s;
  const std::string big = "\0001\0 \0\xB5\x20\xAC\0\n"s;
  for (const std::string& bytes : {little, big, "\xFF\xFE" + little, "\xFE\xFF" + big}) {
    CHECK(decode_text(bytes).content == wanted);
    CHECK(looks_like_text(bytes));
  }
  CHECK(decode_text("\xFF\xFE\0\0a\0\0\0"s).content == "a");
}

TEST_CASE("UTF-16 without a mark may begin in any script") {
  const std::string bytes = "\x12\x04\x40\x04,\0\x31\0\n\0"s;
  CHECK(decode_text(bytes).content == "\u0412\u0440,1\n");
  std::string word;
  for (int letter = 0; letter < 16; ++letter) word += "\x12\x04";
  std::string rows;
  for (int row = 0; row < 10; ++row) rows += bytes;
  CHECK(decode_text(word + rows + word).encoding == "UTF-16LE");
}

TEST_CASE("Windows-1252 may hold a pair of letters that is valid UTF-8 by chance") {
  CHECK(decode_text("\xC9\xB0 \xE9 \xFC\n").content == "\u00C9\u00B0 \u00E9 \u00FC\n");
}

TEST_CASE("one accent above a table of numbers decides its encoding") {
  std::string rows;
  for (int row = 0; row < 2000; ++row) rows += std::to_string(row) + ",0.370\n";
  CHECK(decode_text("B\xFCro,t\n" + rows).content == "B\u00FCro,t\n" + rows);
  CHECK(decode_text("Entr\u00E9e,t\n" + rows).content == "Entr\u00E9e,t\n" + rows);
}

TEST_CASE("an accent may be a file's last byte") {
  CHECK(decode_text("caf\xE9").content == "caf\u00E9");
}

TEST_CASE("rows of UTF-16 that were appended to UTF-8 are refused, and hide no earlier row") {
  std::string bytes;
  for (int row = 0; row < 100; ++row) bytes += "0.370\n";
  for (int row = 0; row < 10; ++row) bytes += "1\0\n\0"s;
  CHECK_THROWS_WITH(decode_text(bytes), doctest::Contains("line 101"));
}

TEST_CASE("every line end becomes one newline") {
  CHECK(decode_text("a\r\nb\rc\r\r\nd\n\r\re\x1A").content == "a\nb\nc\nd\n\n\ne");
  CHECK(decode_text("a\n\xEF\xBB\xBFz").content == "a\nz");
}

TEST_CASE("what is not text is refused with its line") {
  CHECK_THROWS_WITH(decode_text("first line\rsecond\0 line"s), doctest::Contains("line 2"));
  CHECK_THROWS_WITH(decode_text("\xEF\xBB\xBFz\n\n\xB5"), doctest::Contains("line 3"));
  CHECK_THROWS_WITH(decode_text("z\n\x81"), doctest::Contains("line 2"));
  CHECK_THROWS_WITH(decode_text("\xC2\xB5\n\xB5"), doctest::Contains("line 2"));
  CHECK_THROWS_AS(decode_text("\xFF\xFEz\0z"s), TextError);
  CHECK_FALSE(looks_like_text("II*\0\x08\0\0\0\x01\x02"s));
  CHECK_FALSE(looks_like_text("PK\x03\x04\0\0"s));
}

TEST_CASE("a file is written whole, and read up to the limit") {
  const auto file = std::filesystem::temp_directory_path() / ("text" + std::to_string(getpid()));
  write_text_file(file, "12345");
  CHECK(read_text_file(file, 5).content == "12345");
  CHECK_THROWS_WITH(read_text_file(file, 4), doctest::Contains("limit of 4 bytes"));
  std::filesystem::remove(file);
  CHECK_THROWS_WITH(read_text_file(file, 5), doctest::Contains(file.c_str()));
  CHECK_THROWS_WITH(read_text_file(file.parent_path(), 5), doctest::Contains("directory"));
  CHECK_THROWS_AS(write_text_file(file / "below", ""), TextError);
}
