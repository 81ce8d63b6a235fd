"""Tables of records: their headers, their columns, and the rows that count."""
