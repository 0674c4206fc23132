"""Age pyramids and contact matrices, from tables as they are published."""

from ._tables import (
    MISTRY_CONTACTS,
    age_table_if_any,
    ages_from_bytes,
    matrix_from_bytes,
    plain_age_table,
    read_ages,
    read_contact_matrix,
    setting_of,
)
