from citygate_schemas.written_dates import with_written_dates


def test_dates_in_a_sentence_are_written_out():
    assert with_written_dates("2024-12-01 to 2025-01-02.") == "Dec 1, 2024 to Jan 2, 2025."


def test_what_only_looks_like_a_date_is_left_alone():
    text = "Meter M-2024-01-02, 2024-01-02-A, 2024-01-02@example.com, 2024-01-02.pdf, check 2024-13-45"
    assert with_written_dates(text) == text
