"""From bytes to columns: text, spreadsheets, Parquet, Stata, SPSS, SAS and archives. Their meaning comes later."""
