//! The one place where a user's file becomes text, whatever editor or system saved it.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, Result, model::Bytes};

// The largest file of each kind. A limit also ends the reading of an endless device.
pub const SCENARIO: Bytes = Bytes(16_000_000);
/// A topology, a catalogue or a viewing log.
pub const DESCRIPTION: Bytes = Bytes(128_000_000);
/// Demand, results, or a trace of a hundred million requests.
pub const BULK: Bytes = Bytes(2_000_000_000);

const PACKED_FORMATS: &[(&[u8], &str)] = &[
    (b"\x1f\x8b", "is compressed with gzip; unpack it first"),
    (b"\xfd7zXZ", "is compressed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "is compressed with zstd; unpack it first"),
    (b"PK\x03\x04", "is a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xff\xfe\0\0", "is in UTF-32; save it as UTF-8"),
];

/// Reads UTF-8 or UTF-16. The result has no byte-order mark, and its lines end in `\n` alone.
/// An error names the file.
pub fn read(path: &Path, limit: Bytes) -> Result<String> {
    read_bytes(path, limit).and_then(decode).map_err(|error| error.at(path.display()))
}

fn read_bytes(path: &Path, limit: Bytes) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(format!("cannot read the file: {error}"));
    let too_large = || Error::input(format!("the file is larger than the limit of {limit}"));
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    if length > limit.0 {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(limit.0 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit.0 { Err(too_large()) } else { Ok(bytes) }
}

fn decode(bytes: Vec<u8>) -> Result<String> {
    if let Some((_, advice)) = PACKED_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::input(format!("the file {advice}")));
    }
    let mut text = match encoding(&bytes) {
        utf8 if utf8 == UTF_8 => String::from_utf8(bytes).map_err(|error| {
            let before = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            Error::input(format!("line {line}: the text is not UTF-8; save the file as UTF-8"))
        })?,
        utf16 => utf16
            .decode_without_bom_handling_and_without_replacement(&bytes)
            .ok_or_else(|| Error::input("the file starts as UTF-16 but is not; save it as UTF-8"))?
            .into_owned(),
    };
    // Files joined end to end carry a mark at each joint, and old DOS tools end with Ctrl-Z.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.trim_start().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    if text.contains('\0') {
        return Err(Error::input("the file is binary, not text"));
    }
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

/// Without a mark, UTF-16 shows in the zero halves of its first ASCII characters.
fn encoding(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=127, 0, 1..=127, 0, ..]) => UTF_16LE,
        (None, [0, 1..=127, 0, 1..=127, ..]) => UTF_16BE,
        _ => UTF_8,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let saved: [Vec<u8>; 6] = [
            "\u{feff}id\r\nZürich\r\n".into(),
            "id\rZürich\r\u{1a}".into(),
            little("\u{feff}id\r\nZürich\r\n"),
            little("id\nZürich\n"),
            big("\u{feff}id\nZürich\n"),
            big("id\nZürich\n"),
        ];
        for bytes in saved {
            assert_eq!(decode(bytes).unwrap(), "id\nZürich\n");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        for (bytes, expected) in
            [(&b"id\nZ\xfcrich\n"[..], "line 2"), (b"\x1f\x8b\x08", "gzip"), (b"\x01\0\0\0", "binary")]
        {
            let error = decode(bytes.to_vec()).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
        let error = read(Path::new("no/such.csv"), BULK).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().starts_with("no/such.csv: cannot read"));
    }
}
