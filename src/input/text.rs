//! The one place where a user's file becomes text, whatever editor or system saved it.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use super::{
    encoding::{self, Encoding, Guess},
    packed, trace,
};
use crate::{Error, Result, model::Bytes};

// The largest file of each kind, packed or unpacked. A limit also ends the reading of an endless device.
pub const SCENARIO: Bytes = Bytes(16_000_000);
/// A topology, a catalogue or a viewing log.
pub const DESCRIPTION: Bytes = Bytes(128_000_000);
/// Demand or results.
pub const BULK: Bytes = Bytes(2_000_000_000);

/// Reads UTF-8 or UTF-16. The result has no byte-order mark, and its lines end in `\n` alone.
/// An error names the file.
pub fn read(path: &Path, limit: Bytes) -> Result<String> {
    let read = read_bytes(path, limit).and_then(|bytes| match decode(bytes, None)? {
        (text, None) => Ok(text),
        (_, Some(Guess { line, encoding })) => Err(Error::input(format!(
            "line {line}: the text is not UTF-8, but likely {}; save the file as UTF-8",
            encoding.name()
        ))),
    });
    read.map_err(|error| error.at(path.display()))
}

/// The same, in a legacy encoding too. Where that is neither `given` nor declared, a warning names the guess.
pub fn read_any(
    path: &Path,
    limit: Bytes,
    given: Option<&'static Encoding>,
    warnings: &mut Vec<String>,
) -> Result<String> {
    let read = read_bytes(path, limit).and_then(|bytes| decode(bytes, given));
    let (text, guess) = read.map_err(|error| error.at(path.display()))?;
    warnings.extend(guess.map(|Guess { line, encoding }| {
        let cause = format!("the text is not UTF-8, and is read as {}, the likeliest", encoding.name());
        format!("{}: line {line}: {cause}; `encoding` sets another", path.display())
    }));
    Ok(text)
}

pub fn unreadable(error: io::Error) -> Error {
    Error::input(format!("cannot read the file: {error}"))
}

fn read_bytes(path: &Path, limit: Bytes) -> Result<Vec<u8>> {
    let too_large = || Error::input(format!("the file is larger than the limit of {limit}"));
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    if length > limit.0 {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(limit.0 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit.0 {
        return Err(too_large());
    }
    if packed::is_packed(&bytes) { unpack(&bytes, limit).map_err(unreadable) } else { Ok(bytes) }
}

/// It is measured first, so that one past the limit takes no memory.
fn unpack(bytes: &[u8], limit: Bytes) -> io::Result<Vec<u8>> {
    let length = io::copy(&mut packed::unpacked(bytes, Some(limit))?, &mut io::sink())?;
    let mut unpacked = Vec::with_capacity(length as usize);
    packed::unpacked(bytes, Some(limit))?.read_to_end(&mut unpacked)?;
    Ok(unpacked)
}

fn decode(bytes: Vec<u8>, given: Option<&'static Encoding>) -> Result<(String, Option<Guess>)> {
    if trace::is_oracle_general(&bytes) {
        return Err(Error::input(
            "the file is a binary request trace in the form oracleGeneral, which `reelcache replay` reads",
        ));
    }
    let (text, guess) =
        encoding::decode(bytes, given)?.ok_or_else(|| Error::input("the file is binary, not text"))?;
    let text = tidy(text);
    if text.trim_start().is_empty() { Err(Error::input("the file is empty")) } else { Ok((text, guess)) }
}

/// Without what editors and systems add.
pub fn tidy(mut text: String) -> String {
    // Files joined end to end carry a mark at each joint, and old DOS tools end with Ctrl-Z.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::testing::gzip;

    fn saved(bytes: &[u8], limit: Bytes) -> Result<String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read(file.path(), limit)
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let ways: [Vec<u8>; 7] = [
            "\u{feff}id\r\nZürich\r\n".into(),
            "id\rZürich\r\u{1a}".into(),
            little("\u{feff}id\r\nZürich\r\n"),
            little("id\nZürich\n"),
            big("\u{feff}id\nZürich\n"),
            big("id\nZürich\n"),
            gzip("id\nZürich\n".as_bytes()),
        ];
        for bytes in ways {
            assert_eq!(saved(&bytes, BULK).unwrap(), "id\nZürich\n");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        for (bytes, expected) in [
            (&b"id\nZ\xfcrich\n"[..], "line 2: the text is not UTF-8, but likely windows-1252"),
            (b"\x1f\x8b\x08", "gzip data is damaged"),
            (b"BZh91AY&SY", "bzip2"),
            (b"\x01\0\0\0\xc8", "binary"),
            (&gzip(&[b'a'; 1001]), "unpacks to more than the limit of 1kB"),
        ] {
            let error = saved(bytes, Bytes(1000)).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
        let error = read(Path::new("no/such.csv"), BULK).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().starts_with("no/such.csv: cannot read"));
    }
}
