//! libCacheSim's form oracleGeneral. A record has, little-endian, 32 bits of time, 64 of id, 32 of size, and 64 for
//! the number of the object's next request.

use std::io::Read;

use super::{Options, Visit};
use crate::{
    Error, Result,
    cache::replay::Request,
    input::{oddities::Oddities, text::unreadable},
};

const RECORD: usize = 24;
/// The bytes that the form is recognised by.
pub const HEAD: u64 = 200 * RECORD as u64;
const BATCH: usize = 4096;

fn field<const LENGTH: usize>(record: &[u8; RECORD], start: usize) -> [u8; LENGTH] {
    std::array::from_fn(|at| record[start + at])
}

fn size(record: &[u8; RECORD]) -> u32 {
    u32::from_le_bytes(field(record, 12))
}

/// The form has no mark. But each next request is a small number or stands for never, times mostly rise, and
/// objects have sizes.
pub fn is_oracle_general(bytes: &[u8]) -> bool {
    let (records, _) = bytes[..bytes.len().min(HEAD as usize)].as_chunks::<RECORD>();
    let has_next = |record| matches!(i64::from_le_bytes(field(record, 16)), -2..0x100_0000_0000 | i64::MAX);
    let time = |record| u32::from_le_bytes(field(record, 0));
    let falls = records.windows(2).filter(|pair| time(&pair[1]) < time(&pair[0])).count();
    records.iter().all(has_next)
        && 4 * falls <= records.len()
        && records.iter().any(|record| size(record) > 0)
}

pub fn read(
    mut source: impl Read,
    options: &Options,
    visit: &mut Visit<'_>,
    oddities: &mut Oddities,
) -> Result<()> {
    if !options.id.is_empty() || !options.size.is_empty() || options.only.is_some() {
        return Err(Error::input("the form oracleGeneral has no columns to name"));
    }
    let (mut bytes, mut batch) = (Vec::with_capacity(BATCH * RECORD), Vec::with_capacity(BATCH));
    let (mut count, mut empty) = (0, 0);
    loop {
        bytes.clear();
        source.by_ref().take((BATCH * RECORD) as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        let (records, rest) = bytes.as_chunks::<RECORD>();
        count += records.len();
        if !rest.is_empty() {
            let cause = format!(
                "has {} of the {RECORD} bytes of the form oracleGeneral; is the file cut off?",
                rest.len()
            );
            return Err(Error::input(cause).at(format!("record {}", count + 1)));
        }
        if records.is_empty() {
            break;
        }
        empty += records.iter().filter(|record| size(record) == 0).count();
        batch.clear();
        batch.extend(records.iter().map(|record| Request {
            key: u64::from_le_bytes(field(record, 4)),
            size: if options.with_sizes { size(record).into() } else { 1 },
        }));
        visit(&batch)?;
    }
    if empty > 0 {
        oddities
            .add(None, &format!("{empty} of {count} requests have the size 0, and count like the others"));
    }
    Ok(())
}
