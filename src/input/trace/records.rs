//! From records in the form oracleGeneral to requests.

use std::io::Read;

use super::{
    Options,
    oracle::{RECORD, field, size},
    stream::Visit,
};
use crate::{
    Error, Result,
    cache::replay::Request,
    input::{oddities::Oddities, text::unreadable},
};

const BATCH: usize = 4096;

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
