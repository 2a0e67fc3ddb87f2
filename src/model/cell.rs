//! Users' names in the CSV files that we write.

use std::borrow::Cow;

/// A spreadsheet would run a cell that starts like a formula, so such a cell gets an apostrophe.
pub fn cell(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}").into() } else { text.into() }
}
