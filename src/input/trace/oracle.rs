//! libCacheSim's form oracleGeneral. A record has, little-endian, 32 bits of time, 64 of id, 32 of size, and 64 for
//! the number of the object's next request.

pub const RECORD: usize = 24;
/// The bytes that the form is recognised by.
pub const HEAD: u64 = 200 * RECORD as u64;

pub fn field<const LENGTH: usize>(record: &[u8; RECORD], start: usize) -> [u8; LENGTH] {
    std::array::from_fn(|at| record[start + at])
}

pub fn size(record: &[u8; RECORD]) -> u32 {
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
