//! Files packed with gzip or zstd, unpacked as they are read.

use std::{
    cell::Cell,
    io::{self, BufRead, BufReader, Cursor, Read},
    rc::Rc,
};

use flate2::bufread::MultiGzDecoder;
use ruzstd::decoding::{
    BlockDecodingStrategy, FrameDecoder,
    errors::{FrameDecoderError, ReadFrameHeaderError},
};

use crate::model::Bytes;

/// Without a limit in bytes, a file may unpack to this much, and to `RATIO` times what has been read of it.
/// Real traces shrink to about a tenth.
const ALLOWANCE: Bytes = Bytes(32_000_000);
const RATIO: u64 = 200;

#[derive(Clone, Copy)]
enum Packing {
    Gzip,
    Zstd,
}

fn packing(head: &[u8]) -> Option<Packing> {
    match head {
        [0x1f, 0x8b, 8, ..] => Some(Packing::Gzip),
        // The second is a frame to be skipped, with which `pzstd` begins.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Packing::Zstd),
        _ => None,
    }
}

pub fn is_packed(head: &[u8]) -> bool {
    packing(head).is_some()
}

/// The first bytes of a source, and a reader of all of it.
pub fn peek<R: Read>(mut source: R, length: u64) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    let mut head = Vec::new();
    source.by_ref().take(length).read_to_end(&mut head)?;
    Ok((head.clone(), Cursor::new(head).chain(source)))
}

/// What the source holds, whether it is packed or not. `limit` is on what a packed one unpacks to.
pub fn unpacked<'a>(source: impl Read + 'a, limit: Option<Bytes>) -> io::Result<Box<dyn Read + 'a>> {
    let (head, source) = peek(source, 4)?;
    let Some(packing) = packing(&head) else { return Ok(Box::new(source)) };
    let taken = Rc::new(Cell::new(0));
    let source = BufReader::with_capacity(1 << 15, Counted { source, taken: taken.clone() });
    let (name, decoder): (_, Box<dyn Read>) = match packing {
        Packing::Gzip => ("gzip", Box::new(MultiGzDecoder::new(source))),
        Packing::Zstd => ("zstd", Box::new(Frames { source, frame: FrameDecoder::new(), in_frame: false })),
    };
    Ok(Box::new(Limited { name, decoder, limit, taken, given: 0 }))
}

struct Counted<R> {
    source: R,
    taken: Rc<Cell<u64>>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(buffer).inspect(|&length| self.taken.set(self.taken.get() + length as u64))
    }
}

struct Limited<'a> {
    name: &'static str,
    decoder: Box<dyn Read + 'a>,
    limit: Option<Bytes>,
    /// Packed bytes.
    taken: Rc<Cell<u64>>,
    /// Unpacked bytes.
    given: u64,
}

impl Read for Limited<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.decoder.read(buffer).map_err(|error| {
            io::Error::other(format!("its {} data is damaged or cut off ({error})", self.name))
        })?;
        self.given += length as u64;
        match self.limit {
            Some(limit) if self.given > limit.0 => {
                Err(io::Error::other(format!("it unpacks to more than the limit of {limit}")))
            }
            None if self.given > ALLOWANCE.0 + RATIO * self.taken.get() => Err(io::Error::other(format!(
                "it unpacks to more than the limit of {ALLOWANCE} and {RATIO} times its size; \
                 --max-unpacked sets another"
            ))),
            _ => Ok(length),
        }
    }
}

/// ruzstd's own reader stops after the first frame and compares no checksum, so it would pass off a part of a
/// file, or a damaged one, for the whole.
struct Frames<R> {
    source: R,
    frame: FrameDecoder,
    in_frame: bool,
}

impl<R: BufRead> Frames<R> {
    /// Says whether there is one.
    fn open_next(&mut self) -> io::Result<bool> {
        while !self.source.fill_buf()?.is_empty() {
            match self.frame.reset(&mut self.source) {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    if io::copy(&mut self.source.by_ref().take(length.into()), &mut io::sink())?
                        < length.into()
                    {
                        return Err(io::ErrorKind::UnexpectedEof.into());
                    }
                }
                opened => return opened.map(|()| true).map_err(io::Error::other),
            }
        }
        Ok(false)
    }
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() && (self.in_frame || self.open_next()?) {
            self.in_frame = true;
            while self.frame.can_collect() == 0 && !self.frame.is_finished() {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.source, one_block).map_err(io::Error::other)?;
            }
            if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            }
            let stated = self.frame.get_checksum_from_data();
            if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                return Err(io::Error::other("the checksum differs"));
            }
            self.in_frame = false;
        }
        Ok(0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::input::testing::{self, gzip};

    /// `7\n9\n7\n`, as the command `zstd` packs it.
    const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd\x04\x58\x31\0\0\x37\x0a\x39\x0a\x37\x0a\x56\xbb\xb2\xd4";

    fn read(bytes: &[u8], limit: Option<Bytes>) -> io::Result<String> {
        io::read_to_string(unpacked(bytes, limit)?)
    }

    #[test]
    fn files_joined_end_to_end_are_read_to_the_end() {
        let skipped: &[u8] = b"\x50\x2a\x4d\x18\x02\0\0\0ab";
        for bytes in [[skipped, ZSTD, skipped, ZSTD].concat(), gzip(b"7\n9\n7\n").repeat(2)] {
            assert_eq!(read(&bytes, None).unwrap(), "7\n9\n7\n7\n9\n7\n");
        }
    }

    #[test]
    fn a_file_that_unpacks_past_its_limit_is_refused() {
        assert!(read(ZSTD, Some(Bytes(6))).is_ok());
        assert!(read(ZSTD, Some(Bytes(5))).unwrap_err().to_string().contains("limit of 5B"));
        // A frame of 128 kB blocks that each repeat one byte: 13 GB in all.
        let bomb = [&b"\x28\xb5\x2f\xfd\0\x58"[..], &b"\x02\0\x10a".repeat(100_000)].concat();
        let error = io::copy(&mut unpacked(&bomb[..], None).unwrap(), &mut io::sink()).unwrap_err();
        assert!(error.to_string().contains("200 times its size"), "{error}");
    }

    proptest! {
        #![proptest_config(testing::seeded())]

        #[test]
        fn a_damaged_file_is_refused_or_gives_what_was_packed(
            zstd: bool, place: prop::sample::Index, flipped in 1..=255_u8, cut: bool,
        ) {
            let mut bytes = if zstd { ZSTD.to_vec() } else { gzip(b"7\n9\n7\n") };
            let place = 4 + place.index(bytes.len() - 4);
            if cut {
                bytes.truncate(place);
            } else {
                bytes[place] ^= flipped;
            }
            if let Ok(text) = read(&bytes, None) {
                prop_assert!(!cut && text == "7\n9\n7\n");
            }
        }
    }
}
