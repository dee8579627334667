//! Tables of input kept in CSV files.
