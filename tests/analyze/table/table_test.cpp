#include "analyze/table/table.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "analyze/table/cell.hpp"

using namespace topowatch;
using doctest::Contains;

namespace {

using Names = std::vector<std::string>;
using Values = std::vector<double>;

struct Parsed : Table {
  Values values;  // row by row
};

Parsed parse_table(std::string_view text, const TableOptions& options) {
  const Table table = parse_tables(text, options).at(0);
  const auto values = table.measured.reshaped<Eigen::RowMajor>();
  return {table, {values.begin(), values.end()}};
}

bool mentions(const std::vector<std::string>& sentences, const std::string& words) {
  for (const std::string& sentence : sentences) {
    if (sentence.find(words) != std::string::npos) return true;
  }
  return false;
}

// Twelve rows from a pattern, in which N is the row's number from 10 and X a digit that varies.
std::string rows(const std::string& pattern) {
  std::string text;
  for (int row = 10; row < 22; ++row) {
    for (const char letter : pattern) {
      text += letter == 'N'   ? std::to_string(row)
              : letter == 'X' ? std::to_string(row * row % 7 + 1)
                              : std::string(1, letter);
    }
    text += '\n';
  }
  return text;
}

Parsed read(const std::string& text) { return parse_table(text, {}); }

}  // namespace

TEST_CASE("one table reads the same however it was saved") {
  for (const char* text : {
           "a,b\n1.5,-2\n0.25,4\n3,1\n",
           "a;b\n1,5;-2\n0,25;4\n3;1",
           "a\tb\n1,5\t-2\n0,25\t4\n3\t1\n",
           "  a   b\n  1.5  -2\n  0.25\t4 \n  3 1\n",
           "a b\n1,5 -2\n0,25 4\n3 1\n",
           "a, b\n1.5, -2\n\n0.25, 4\n,\n  \n3, 1\n\n",
           "\"a\",\"b\"\n\"1,5\",\"-2\"\n\"0,25\",\"4\"\n\"3\",\"1\"\n",
           "sep=;\na;b;\n15e-1;\u22122;\n2.5D-1;+4;\n3.0;1;\n",
           "My \"run, 2024\nGain,3,dB\n\na,b\n1.5,-2\n0.25,4\n3,1\nSource: me\n",
           "Title,\n,\na,b\n1.5,-2\n0.25,4\n3,1\nTotal,3\n",
           "Two words\na b\n1.5 -2\n0.25 4\n3 1\n",
           "# made by hand\n# a b\n1.5 -2\n# a remark\n0.25 4\n3 1\n",
           "# a,b\n1.5,-2\n#9,9\n0.25,4\n3,1\n",
           "a,b\n-,-\n1.5,-2\n0.25,4\n3,1\n",
           "a,b,note\n1.5,-2,ok\n0.25,4,ok\n3,1,ok\n",
           "Oslo, Norway, Europe\na b\n1,5 -2,0\n0,25 4,0\n3,0 1,0\n",
           "when a b\n2024-01-01 10:00 1.5 -2\n2024-01-01 11:00 0.25 4\n2024-01-02 09:00 3 1\n",
           "Oslo, Blindern, monthly means\na,b\n1.5,-2\n0.25,4\n3,1\n",
           "Oslo, Blindern, means\na,,b\n1.5,,-2\n0.25,,4\n3,,1\n",
           "Site,Oslo\nGain,3\na,b\n1.5,-2\n0.25,4\n3,1\n",
           "a,b\n# calibrated on Monday, by Ann\n1.5,-2\n0.25,4\n3,1\n",
           "a,b\n\n# one\n# two, three\n1.5,-2\n0.25,4\n3,1\n",
           "a b\n# new probe\n1.5 -2\n0.25 4\n3 1\n",
           "a,b\na,b\n1.5,-2\n0.25,4\n3,1\n",
           "time,a,b\nepoch,furlongs,stone\n0,1.5,-2\n1,0.25,4\n5,3,1\n",
           "TOA5,Site,CR1,12,v3\nt,a,b\nTS,Deg C,%\n,Avg,Smp\n0,1.5,-2\n1,0.25,4\n2,3,1\n",
           "a,b\nx,1.5,-2\ny,0.25,4\nz,3,1\n",
           "group,group\na,b\n1.5,-2\n0.25,4\n3,1\n",
           "a,b\n1.5,-2\n0.25,4\na,b\n3,1\n",
           "```\n| a | b |\n|---|---|\n| 1.5 | -2 |\n| 0.25 | 4 |\n| 3 | 1 |\n```\n",
           ",a,b\n0,1.5,-2\n1,0.25,4\n2,3,1\n",
           "\"a\" \"b\"\n\"1\" 1.5 -2\n\"2\" 0.25 4\n\"3\" 3 1\n",
           "a,b,when\n1.5,-2,31 Jan 2024\n0.25,4,1 Feb 2024\n3,1,2 Feb 2024\n",
           "Date Time,a,b\n1/1/24 10:00,1.5,-2\n1/1/24 11:00,0.25,4\n1/1/24 13:00,3,1\n",
           "time,a,b\ns,V,m/s\n0,1.5,-2\n1,0.25,4\n5,3,1\n",
           "file,a,b\n\"x\n1.tif\",1.5,-2\n\"y, \"\"2\"\"\",0.25,4\nz.tif,3,1\n",
       }) {
    CAPTURE(std::string(text));
    Parsed table;
    CHECK_NOTHROW(table = parse_table(text, {}));
    CHECK(table.names == Names{"a", "b"});
    CHECK(table.values == Values{1.5, -2, 0.25, 4, 3, 1});
  }
}

TEST_CASE("a header may be absent, or numbers, or have spaces in its names") {
  CHECK(parse_table("1.5,2\n0.5,4\n3,1\n", {}).names == Names{"column 1", "column 2"});
  CHECK(parse_table("1.5,2\n0.5,4\n3,1\n", {}).values.size() == 6);
  CHECK(parse_table(",0\n0,48.5\n1,49.5\n2,47.5\n", {}).values == Values{48.5, 49.5, 47.5});
  CHECK(parse_table("Title\n,0\n0,8.5\n1,9.5\n2,7.5\n", {}).values == Values{8.5, 9.5, 7.5});
  CHECK(parse_table("0,1\n1.5,2\n0.5,4\n3.5,1\n", {}).names == Names{"0", "1"});
  CHECK(parse_table("frame,400,410\n0,2,3\n1,4,1\n2,1,2\n", {}).names == Names{"400", "410"});
  CHECK(parse_table("U (V) I (A)\n1 2\n5 4\n3 1\n", {}).names == Names{"U (V)", "I (A)"});
  CHECK(parse_table("air temp  rain\n1 2\n5 4\n3 1\n", {}).names == Names{"air temp", "rain"});
  CHECK(parse_table("7,8\n1,2\n5,4\n3,1\n", {.delimiter = "comma", .header_line = 1}).names ==
        Names{"7", "8"});
  CHECK(parse_table("a,a\n1,2\n5,4\n3,1\n", {}).names == Names{"a", "a (2)"});
}

TEST_CASE("a single column may have decimal commas") {
  CHECK(parse_table("mean temp\n1,5\n0,25\n3,5\n", {}).values == Values{1.5, 0.25, 3.5});
  CHECK(parse_table("1,5\n0,25\n3\n", {}).values == Values{1.5, 0.25, 3});
  CHECK_THROWS_WITH(parse_table("1,5\n0,25\n3,5\n", {}), Contains("--decimal comma"));
  CHECK(parse_table("1,5\n0,25\n3,5\n", {.decimal = "comma"}).values == Values{1.5, 0.25, 3.5});
  CHECK(parse_table("sep=,\nx\n1\n2\n3\n", {}).values == Values{1, 2, 3});
}

TEST_CASE("thousands are told from decimals, or asked about") {
  CHECK(parse_table("a;b\n1.234,5;1.500\n2;987\n9;3\n", {}).values ==
        Values{1234.5, 1500, 2, 987, 9, 3});
  CHECK(parse_table("a,b\n\"1,500\",0.5\n987,2\n990,1\n", {}).values[0] == 1500);
  const char* open = "a;b\n1,500;5\n987;2\n990;3\n";
  CHECK_THROWS_WITH(parse_table(open, {}), Contains("'1,500' on line 2"));
  CHECK(parse_table(open, {.decimal = "point"}).values[0] == 1500);
  CHECK(parse_table(open, {.decimal = "comma"}).values[0] == 1.5);
  CHECK(parse_number("1\u00A0234,5", ',') == 1234.5);
  CHECK(parse_number("-$1,234.50", '.') == -1234.5);
  CHECK(parse_number("12 %", '.') == 12);
  for (const char* no_number :
       {"1,23,4", "31.01.2024", "0x10", "1e", "--1", "nan", "nan(1)", "."}) {
    CHECK_FALSE(is_number(no_number));
  }
}

TEST_CASE("an index, year or date labels the rows and is no feature") {
  const Parsed years = parse_table("x,Year\n5,1990\n2,1991\n3,1995\n", {});
  CHECK(years.names == Names{"x"});
  CHECK(years.labels == Names{"1990", "1991", "1995"});
  CHECK(years.label_name == "Year");
  CHECK(parse_table("year,month,x\n1990,11,5\n1990,12,2\n1991,1,3\n", {}).labels[2] == "1991-1");
  const Parsed both = parse_table("n,date,x\n1,1/2/24,5\n2,1/3/24,2\n3,1/4/24,3\n", {});
  CHECK(both.names == Names{"x"});
  CHECK(both.labels[0] == "1/2/24");
  std::string days = "x,stamp\n";
  for (const int day : {127, 128, 129, 130, 131, 201, 202, 203, 204, 205}) {
    days += std::to_string(day % 3) + ",20240" + std::to_string(day) + "\n";
  }
  CHECK(parse_table(days, {}).label_name == "stamp");
  CHECK(parse_table("T,x\n21,5\n19,2\n22,3\n", {}).names == Names{"T", "x"});
  CHECK(parse_table("year,x\n1,5\n2,2\n3,3\n", {.columns = {"YEAR", "2"}}).labels.empty());
  CHECK(parse_table("a,x\n4,5\n2,2\n3,3\n", {.label = "a"}).names == Names{"x"});
  CHECK(mentions(parse_table("year,x\n3,5\n2,2\n1,3\n", {}).warnings, "backwards"));
}

TEST_CASE("categories are dummy coded against their last level") {
  const Parsed table = parse_table("k,x\nb,1\na,5\nc,2\na,1\nNA,7\nb,3\na,1\n", {.columns = {"k"}});
  CHECK(table.names == Names{"k=a", "k=b"});
  CHECK(table.values == Values{0, 1, 1, 0, 0, 0, 1, 0, 0, 1, 1, 0});
  CHECK(parse_table("k\n2\n1\n3\n1\n", {.categories = {"k"}}).names == Names{"k=1", "k=2"});
  CHECK(parse_table("state\non\noff\non\non\n", {}).values == Values{0, 1, 0, 0});
}

TEST_CASE("missing values stay missing or their rows are left out, and are counted") {
  const char* text = "year,a,b\n1,1,\n2,NA,-99.90\n3,#DIV/0!,4\n4,3,8\n5,2,6\n";
  Parsed table = parse_table(text, {.missing = {"-99.9"}});
  std::ranges::replace_if(
      table.values, [](double value) { return std::isnan(value); }, -1);
  CHECK(table.values == Values{1, -1, -1, 4, 3, 8, 2, 6});
  CHECK(table.frames == std::vector<std::int64_t>{0, 2, 3, 4});
  CHECK(table.rows_left_out == 1);
  CHECK(table.missing.at(1).count == 2);
  CHECK(mentions(parse_table(text, {}).warnings, "--missing -99.9"));
  CHECK(parse_table("x\nNA\n1\n\"\"\n4\n2\n", {}).frames == std::vector<std::int64_t>{1, 3, 4});
  const char* commas = "a;b\n-99,9;9\n1,5;2\n2;3\n";
  CHECK(std::isnan(parse_table(commas, {.missing = {"-99.9"}}).values[0]));
  CHECK_THROWS_WITH(parse_table(commas, {.missing = {"-99", "9"}}), Contains("write -99.9"));
}

TEST_CASE("a row of sums is no data") {
  const Parsed table = parse_table("x\n1\n2\n1\n2\n1\n2\n1\n2\n12\n", {});
  CHECK(table.values.size() == 8);
  CHECK(mentions(table.warnings, "line 10"));
}

TEST_CASE("what cannot be read is refused with its place") {
  CHECK_THROWS_WITH(read("\n\n"), Contains("empty"));
  CHECK_THROWS_WITH(read("a,b\n1,about 2\n3,4\n2,5\n1,1\n"), Contains("'about 2' on line 2"));
  CHECK_THROWS_WITH(read("a,b\n1,2\n3,4\n2,5\n1,1\n4,<3\n"), Contains("'<3' on line 6"));
  CHECK_THROWS_WITH(read("a,b\n1,2\n3,4\n2,5\n1,1\n<4,3\n"), Contains("'<4' on line 6"));
  CHECK_THROWS_WITH(read("a\n<1\n3\n2\n1\n"), Contains("'<1' on line 2"));
  CHECK_THROWS_WITH(read("a\nabout 1\n3\n2\n1\n"), Contains("'about 1' on line 2"));
  CHECK_THROWS_WITH(read(",\n0,\n1,\n2,\n"), Contains("no column of numbers"));
  CHECK_THROWS_WITH(read("4 2\na b\n1 2\n5 4\n3 1\n2 2\n"), Contains("--header-line 2"));
  CHECK_THROWS_WITH(read("a;b\n1.5;2\n3,5;4\n2;5\n"), Contains("mixes decimal marks"));
  CHECK_THROWS_WITH(read("a,b\n1,5,2,5\n3,5,4,5\n2,5,5,5\n"), Contains("line 1 has 2 names"));
  CHECK_THROWS_WITH(read("a,b\n1,2\n3,4,5\n2,5\n1,1\n"), Contains("line 3 has 3 cells"));
  CHECK_THROWS_WITH(read("a b c\n1 2 3\n3 4\n2 5 1\n1 1 1\n"), Contains("line 3 has 2 cells"));
  CHECK_THROWS_WITH(read("a,b\n1,2\n1e99,4\n2,5\n"), Contains("too large"));
  std::string wide;
  for (std::size_t i = 0; i <= kMaxTableColumns; ++i) wide += "1;";
  CHECK_THROWS_WITH(read(wide), Contains("limit"));
  CHECK_THROWS_AS(parse_table("a,b\n1,2\n", {.columns = {"c"}}), std::invalid_argument);
}

TEST_CASE("faulty first rows are data, and never the header") {
  const std::string good = rows("N,X.5,X.25");
  CHECK_THROWS_WITH(read("t,a,b\n8,<0.1,2\n9,<0.1,3\n" + good), Contains("'<0.1' on line 2"));
  CHECK_THROWS_WITH(read("t,a,b\n\n9,ERR,ERR\n" + good), Contains("'ERR' on line 3"));
  CHECK_THROWS_WITH(read("9,ERR,2\n" + good), Contains("'ERR' on line 1"));
  CHECK_THROWS_WITH(read("t a b\n9 OVER 2\n" + rows("N X.5 X")), Contains("'OVER' on line 2"));
  CHECK_THROWS_WITH(read("id,a\nS9,ERR\n" + rows("SN,X.5")), Contains("'ERR' on line 2"));
  CHECK_THROWS_WITH(read("a\nERR\nERR\n" + rows("X.5")), Contains("'ERR' on line 2"));
  for (const char* start : {"<1,<5\n", "ERR,ERR\nERR,ERR\n", "<1,3\nND,ND\n", "3 V,2 A\n"}) {
    const std::string text = std::string("a,b\n") + start + rows("X.5,X");
    CAPTURE(text);
    CHECK_THROWS_WITH(read(text), Contains("on line 2"));
    CHECK_THROWS_WITH(parse_table(text, {.header_line = 1}), Contains("on line 2"));
  }
  CHECK(read("a,b\n-,-\n-,-\n" + rows("X.5,X")).frames.front() == 2);
  CHECK(mentions(read("a,b\nV,A\n" + rows("X.5,X")).notes, "units: line 2"));
}

TEST_CASE("rows from before a column was added are kept") {
  std::string early, late;
  for (int i = 0; i < 5; ++i) early += rows("X.5,X");
  for (int i = 0; i < 8; ++i) late += rows("X.5,X,X");
  const Parsed table = read("a,b,c\n" + early + late);
  CHECK(table.names == Names{"a", "b", "c"});
  CHECK(table.frames.size() == 156);
  CHECK(table.missing.at(0).count == 60);
  CHECK(read(early + late).frames.size() == 156);
}

TEST_CASE("decimal commas between commas are not taken for row names") {
  for (const std::string& text :
       {"t,temp\n" + rows("N,X,0X"), "id,temp\n" + rows("SN,X,X"), "# t,temp\n" + rows("N0,X,X")}) {
    CAPTURE(text);
    CHECK_THROWS_WITH(read(text), Contains("line 1 has 2 names"));
    CHECK_THROWS_WITH(parse_table(text, {.header_line = 1}), Contains("semicolons"));
  }
  CHECK(parse_table("a,b\n" + rows("SN,X,X"), {.decimal = "point"}).names == Names{"a", "b"});
}

TEST_CASE("a point beside whole numbers may set off thousands, whatever the separator") {
  for (const char separator : {'\t', ' ', ',', '|'}) {
    std::string text = "t;a\n9;902\n" + rows("N;1.X59");
    std::replace(text.begin(), text.end(), ';', separator);
    CHECK_THROWS_WITH(read(text), Contains("--decimal"));
    CHECK(parse_table(text, {.decimal = "comma"}).values[1] == 1359);
  }
  CHECK(read("t\ta\n9\t0\n" + rows("N\t1.X59")).values[1] == 1.359);
}

TEST_CASE("names that are numbers are told from a first row, or asked about") {
  CHECK(read("sample,450,520\n" + rows("SN,1.X,2.X")).names == Names{"450", "520"});
  CHECK(read("Month,2022,2023\n" + rows("May,X000,X500")).names == Names{"2022", "2023"});
  CHECK(read("2022,2023\n" + rows("1.X,2.X")).names == Names{"2022", "2023"});
  CHECK(read("S9,450,520\n" + rows("SN,1.X,2.X")).frames.size() == 13);
  CHECK(read("0,0\n" + rows("1.X,2.X")).frames.size() == 13);
  CHECK_THROWS_WITH(read("450,520\n" + rows("1.X,2.X")), Contains("--header-line 1"));
  const std::string open = "blank,1.2,2.3\n" + rows("SN,1.X,2.X");
  CHECK_THROWS_WITH(read(open), Contains("--header-line 0"));
  CHECK(parse_table(open, {.header_line = 0}).frames.size() == 13);
}

TEST_CASE("a remark does not make one column of two") {
  CHECK(read("# logger 7\n" + rows("N0,5X")).values[0] == 53);
  CHECK_THROWS_WITH(read("# logger 7\n" + rows("X,5X")), Contains("line 2 could be one number"));
}

TEST_CASE("a ditto mark repeats the cell above, and opens no quotation") {
  for (const std::string& text :
       {"a\tnote\n1\tok\n" + rows("X\t\""), "note,a\nok,1\n" + rows("\",X"),
        "a note\n1 ok\n" + rows("X \""), "a,note\n1,ok\n" + rows("X,\"\"\"\""),
        "p\tq\ta\nok\tok\t1\n" + rows("\"\t\"\tX")}) {
    CAPTURE(text);
    const Parsed table = read(text);
    CHECK(table.names == Names{"a"});
    CHECK(table.values.size() == 13);
  }
  CHECK(read("a,note\n1,\"\nx\"\n5,\",\"\n2,z\n").values == Values{1, 5, 2});
}

TEST_CASE("numbers among a majority of words or bounds are still numbers") {
  for (const std::string word : {"<0.1", "BDL"}) {
    const std::string text = "a,b\n" + rows("1,X.5") + rows("2," + word) + rows("3," + word);
    CHECK_THROWS_WITH(read(text), Contains(("'" + word + "' on line 14").c_str()));
    CHECK(parse_table(text, {.missing = {word}}).missing.at(0).count == 24);
    CHECK(parse_table(text, {.columns = {"b"}, .categories = {"b"}}).names[0] == "b=1.5");
  }
}

TEST_CASE("a single column may have spaces between its thousands") {
  CHECK(read("Visitors\n10 360\n8 970\n9 100\n").values == Values{10360, 8970, 9100});
  CHECK(read("Visitors\n1 360\n970\n1 100\n").values == Values{1360, 970, 1100});
  CHECK(read("Counts\n1 360\n2 970\n3 100\n").values == Values{360, 970, 100});
  CHECK(read("a b\n10 360\n8 970\n9 100\n").names == Names{"a", "b"});
}

TEST_CASE("one row for each sensor and time becomes a column for each sensor") {
  const Values wide = read("t,a,b\n" + rows("N,X.5,1X")).values;
  for (const std::string& text :
       {"what,value,time\n" + rows("a,X.5,N") + rows("b,1X,N"),
        "date,what,value,unit\n" + rows("N.03.2026,a,X.5,m\nN.03.2026,b,1X,kg"),
        "day of run,what,value\n" + rows("N Mar 2026,a,X.5") + rows("N Mar 2026,b,1X"),
        "entity_id,state,last_changed\n" + rows("a,X.5 kWh,2026-03-01T10:N:00Z") +
            rows("b,1X lux,2026-03-01T10:N:07Z"),
        "time,sensor,value\n" + rows("10:N:00,a,X.5\n10:N:01,b,1X")}) {
    CAPTURE(text);
    const Parsed table = read(text);
    CHECK(table.names == Names{"a", "b"});
    CHECK(table.values == wide);
  }
  const std::string text = "time,station_id,value\n" + rows("N,7,X.5\nN,9,1X");
  CHECK(parse_table(text, {.columns = {"value"}}).names == Names{"7", "9"});
  CHECK(parse_table(text, {.columns = {"9"}}).values.size() == 12);
  CHECK(parse_table(text, {.categories = {"station_id"}}).frames.size() == 24);
}

TEST_CASE("sensors' rows are put in the order of their times, however those are written") {
  for (const Names& times :
       {Names{"30.01.26", "31.01.26", "01.02.26", "02.02.26"},
        Names{"12/30/2025 11:00 PM", "12/31/2025 12:30 AM", "12/31/2025 1:00 PM", "1/1/2026"},
        Names{"25-12-30", "25-12-31", "26-01-01", "26-01-02"},
        Names{"Fri Jan 30 10:00:00 2026", "31 January 2026", "Feb 1 2026", "Apr 2026"},
        Names{"23:59:59.25", "23:59:59.5", "00:00:01", "00:10"},
        Names{"2026-10-25T02:30:00+02:00", "2026-10-25T02:00:00+01:00", "2026-10-25T02:30:00+01:00",
              "2026-10-25T02:00:00Z"}}) {
    std::string text = "sensor,when,value\n";
    for (const std::string sensor : {"a,", "b,"}) {
      for (int row = 0; row < 4; ++row) text += sensor + times[row] + "," + "3142"[row] + ".5\n";
    }
    CAPTURE(text);
    const Parsed table = read(text);
    CHECK(table.labels == times);
    CHECK(table.names == Names{"a", "b"});
    CHECK(table.warnings.empty());
  }
}

TEST_CASE("sensors may give states, and stand among columns that only describe them") {
  CHECK(read("time,entity,state\n" + rows("N,door,offX") + rows("N,door2,on")).frames.size() == 12);
  const std::string query =
      ",_result,0,2026-03-01T00:00:00Z,2026-03-02T00:00:00Z,2026-03-01T10:N:00Z,";
  const Parsed table = read(",result,table,_start,_stop,_time,_value,_field\n" +
                            rows(query + "X.5,a") + rows(query + "1X,b"));
  CHECK(table.names == Names{"a", "b"});
  CHECK(table.label_name == "_time");
}

TEST_CASE("times that repeat or start again are not passed over in silence") {
  const std::string sensors = "time,sensor,value\n" + rows("N,a,X.5\nN,b,X");
  CHECK(mentions(read(sensors + "21,b,7\n").warnings, "repeated time: 1 row"));
  CHECK(mentions(read("time,a\n" + rows("N,X") + rows("N,X")).warnings, "again on line 14"));
  const std::string ticks = "sensor,tick,value\n" + rows("a,N,X") + rows("b,N,1X");
  CHECK(mentions(read(ticks).warnings, "--label"));
  CHECK(parse_table(ticks, {.label = "tick"}).names == Names{"a", "b"});
  CHECK(mentions(read("day,a\n2 Feb 2026,1\n1 Feb 2026,5\n9 Jan 2026,2\n").warnings, "backwards"));
}

TEST_CASE("a category of rows that have their own times stays one") {
  CHECK(read("time,shift,a\n" + rows("N.0,day,X\nN.5,night,X")).names == Names{"shift=day", "a"});
  CHECK(read("time,phase,a\n" + rows("1N,cold,X") + rows("2N,hot,X")).frames.size() == 24);
}

TEST_CASE("numbers may carry their column's unit") {
  CHECK(read("volts,time\n9.5 V,0\n-1 V,1\n8V,2\n").values == Values{9.5, -1, 8});
  CHECK(read("time;air\n0;9,5 \u00B0C\n1;1,5 \u00B0C\n2;8 \u00B0C\n").values ==
        Values{9.5, 1.5, 8});
  CHECK(read("volts,time\n1.5 V,0\n250 mV,1\n0.5 kV,2\n").values == Values{1.5, 0.25, 500});
  CHECK(read("used,time\n980 MiB,0\n1.5 GiB,1\n0 B,2\n").values == Values{980, 1536, 0});
  CHECK(read("wait,time\n30 s,0\n2 mins,1\n500 ms,2\n").values == Values{30, 120, 0.5});
  CHECK(read("a;time\n1 200 rpm;0\n90rpm;1\n1e3 rpm;2\n").values == Values{1200, 90, 1000});
  CHECK_THROWS_WITH(read("volts,time\n1.5 V,0\n9 mA,1\n1.2 V,2\n"), Contains("'9 mA' on line 3"));
  CHECK_THROWS_WITH(read("t,a\n" + rows("N,X.5 lux") + "22,ERR\n"), Contains("'ERR' on line 14"));
  CHECK_THROWS_WITH(read("area,time\n5 m2,0\n1 km2,1\n3 m2,2\n4 m2,3\n2 m2,4\n"),
                    Contains("'1 km2'"));
  for (const std::string top : {"", "used\n", "Memory\n\nused\n"})
    CHECK(read(top + "980 MiB\n1.5 GiB\n" + rows("X MiB")).values.at(1) == 1536);
  CHECK(read("Title\n\na,b\n" + rows("X.5 lux,X dB(A)")).names == Names{"a", "b"});
  CHECK(read(rows("X.5 lux,X rpm")).frames.size() == 12);
  CHECK(read("well,a\n1a,2\n1b,5\n2a,3\n2b,4\n").labels == Names{"1a", "1b", "2a", "2b"});
}

TEST_CASE("short names are parts of a date only where they go on from a year") {
  const Parsed buoy = read("YY MM DD hh mm wind\n" + rows("24 X N X N X.5"));
  CHECK(buoy.names == Names{"wind"});
  CHECK(buoy.labels[0] == "24-3-10-3-10");
  CHECK(read("year,mm,min\n" + rows("20N,XX,X")).names == Names{"mm", "min"});
  CHECK(read("year,month,mm,min\n" + rows("2024,X,X,X")).names == Names{"mm", "min"});
  CHECK(read("ts,a\n170,1\n170,3\n171,2\n172,5\n").names == Names{"a"});
}

TEST_CASE("a lone rising series is the data, also before a trailing separator") {
  CHECK(read("date,total,\n" + rows("2024-01-N,N,")).names == Names{"total"});
}

TEST_CASE("categories that differ only in case or a full stop draw a warning") {
  const std::string table = "a,site\n" + rows("X,north") + rows("X,south");
  CHECK(read(table).warnings.empty());
  CHECK(mentions(read(table + "1,North\n").warnings, "'North' on line 26"));
  CHECK(mentions(read(table + "1,south.\n").warnings, "two categories"));
}
