-- Each country's newest value of every headline measure, with its year and source. The same as report.yearbook.
CREATE VIEW main.yearbook AS SELECT * FROM report.yearbook
