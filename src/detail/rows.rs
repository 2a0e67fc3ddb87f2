//! Writing millions of rows of numbers. The tables must cost a small part of a run, and the `csv` crate's quoting and
//! shortest decimal forms would take most of that.

use crate::model::cell;

/// A user's name as one field of a CSV file.
pub fn quoted(name: &str) -> String {
    let name = cell(name);
    if name.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.into()
    }
}

/// CSV rows or JSON lists. Each value is written with a comma after it, which the end of its row or list takes back.
#[derive(Debug, Clone, Default)]
pub struct Rows(pub String);

impl Rows {
    pub fn with_header(header: &str) -> Self {
        Self(format!("{header}\n"))
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.0.push_str(text);
        self.0.push(',');
        self
    }

    #[inline]
    pub fn count(&mut self, count: impl Into<u64>) -> &mut Self {
        match count.into() {
            digit @ ..10 => self.0.push(char::from(b'0' + digit as u8)),
            count => self.0.push_str(itoa::Buffer::new().format(count)),
        }
        self.0.push(',');
        self
    }

    /// To six decimals. What is not a number leaves the field empty.
    pub fn number(&mut self, value: f64) -> &mut Self {
        if !value.is_finite() {
            return self.text("");
        }
        let millionths = (value.abs() * 1e6 + 0.5) as u64;
        if value < 0.0 && millionths > 0 {
            self.0.push('-');
        }
        self.count(millionths / 1_000_000);
        if !millionths.is_multiple_of(1_000_000) {
            self.0.pop();
            self.0.push('.');
            self.text(
                itoa::Buffer::new().format(1_000_000 + millionths % 1_000_000)[1..].trim_end_matches('0'),
            );
        }
        self
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.0.pop();
        self.0.push('\n');
    }

    pub fn open(&mut self) -> &mut Self {
        self.0.push('[');
        self
    }

    pub fn close(&mut self) -> &mut Self {
        if self.0.ends_with(',') {
            self.0.pop();
        }
        self.text("]")
    }

    /// The values so far as one JSON list.
    pub fn list(&self) -> String {
        format!("[{}]", self.0.trim_end_matches(','))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_reader_reads_back_what_is_written() {
        let (mut rows, values) =
            (Rows::default(), [0.0, 12.0, 0.000_001, -3.25, 0.999_999_9, 41_000.123_456_4, -1e-9]);
        values
            .into_iter()
            .for_each(|value| rows.text(&quoted("a,\"b\"")).number(value).number(f64::NAN).end_row());
        let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(rows.0.as_bytes());
        let read =
            Vec::<(String, f64, Option<f64>)>::from_iter(reader.into_deserialize().map(Result::unwrap));
        assert_eq!(read.len(), values.len());
        assert!(
            read.iter()
                .zip(values)
                .all(|(row, value)| row.0 == "a,\"b\"" && (row.1 - value).abs() <= 5e-7 && row.2.is_none())
        );
    }
}
