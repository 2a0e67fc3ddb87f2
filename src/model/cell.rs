//! Makes user-supplied names safe to write as cells of a CSV file.

use std::borrow::Cow;

/// A spreadsheet would run a cell that starts like a formula, so such a cell gets an apostrophe.
pub fn cell(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}").into() } else { text.into() }
}
