//! From the rows of a trace in text to requests.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    io::Read,
    path::Path,
};

use super::{
    Options,
    pieces::Pieces,
    shape::{self, OPERATION, Shape},
    signs::TIME,
    stream::Visit,
};
use crate::{
    Error, Result,
    cache::replay::Request,
    input::{
        oddities::Oddities,
        table::{Column, Row, Table, is_remark},
        units::{Dimension, is_bits_or_bytes},
    },
};

pub fn read(
    path: &Path,
    mut pieces: Pieces<impl Read>,
    options: &Options,
    visit: &mut Visit<'_>,
    oddities: &mut Oddities,
) -> Result<()> {
    let (_, mut first) = pieces.next()?.ok_or_else(|| Error::input("the file is empty"))?;
    // The layout shows only in rows, and a long line or long remarks may fill a piece.
    while first.lines().filter(|line| !is_remark(line)).nth(50).is_none()
        && first.len() < 1 << 23
        && let Some((_, piece)) = pieces.next()?
    {
        first += &piece;
    }
    let Shape { table, id, size } = shape::find(path, &first, options, oddities)?;
    let size: Vec<(Column, f64)> =
        size.into_iter().map(|column| (column, size_unit(table.heading(column), oddities))).collect();
    let only = options
        .only
        .as_ref()
        .map(|(pick, text)| pick.find(&table).map(|column| (column, text)))
        .transpose()?;
    let (layout, (above, body)) = (table.layout().clone(), table.body());
    let operation = table.all(OPERATION).next().filter(|_| only.is_none());
    let time = table.all(TIME).next();
    name_unread(table, operation, time, oddities);
    let mut batch = Vec::new();
    let mut read_piece = |above: usize, text: &str| {
        let mut table = Table::resume(path, text, layout.clone(), above);
        batch.clear();
        while let Some(row) = table.next_row()? {
            if only.is_none_or(|(column, text)| row.cell(column) == text) {
                // Sizes are read even when unused: a line of totals or a broken one must not count as a request.
                let size = size.iter().try_fold(0_u64, |sum, &(column, unit)| {
                    bytes(&row, column, unit).map(|size| sum.saturating_add(size))
                })?;
                batch.push(Request { key: key(&row, &id)?, size: if options.with_sizes { size } else { 1 } });
            }
        }
        visit(&batch)
    };
    read_piece(above, body)?;
    while let Some((above, text)) = pieces.next()? {
        read_piece(above, &text)?;
    }
    Ok(())
}

/// The bytes in the unit that a heading states. Without one, sizes are in bytes.
fn size_unit(heading: &str, oddities: &mut Oddities) -> f64 {
    let unit = Dimension::Size.split(heading, "size").map_or(1.0, |split| split.1);
    if unit != 1.0 && is_bits_or_bytes(heading) {
        oddities.add(None, &format!("`{heading}` is read as counting bytes, and not bits"));
        return 8.0 * unit;
    }
    unit
}

fn bytes(row: &Row<'_>, column: Column, unit: f64) -> Result<u64> {
    if unit == 1.0 {
        return row.whole(column);
    }
    match row.real(column)? {
        ..0.0 => Err(row.cell_error(column, "a size cannot be negative")),
        size => Ok((size * unit).round() as u64),
    }
}

/// An id that is a plain number, as in most traces, is its own key. Any other gets a hash of 63 bits, so that no
/// table of names grows with the trace.
fn key(row: &Row<'_>, columns: &[Column]) -> Result<u64> {
    const HASHED: u64 = 1 << 63;
    let first = row.text(columns[0])?;
    match first.parse() {
        Ok(number) if columns.len() == 1 && number < HASHED && !first.starts_with(['0', '+']) => Ok(number),
        _ => {
            let mut hasher = DefaultHasher::new();
            columns.iter().for_each(|&column| row.cell(column).hash(&mut hasher));
            Ok(hasher.finish() | HASHED)
        }
    }
}

/// Warns of what the first rows say and a replay does not heed.
fn name_unread(
    mut table: Table<'_>,
    operation: Option<Column>,
    time: Option<Column>,
    oddities: &mut Oddities,
) {
    let (mut first_operation, mut latest) = (None, f64::NEG_INFINITY);
    let (mut mixed, mut fallen) = (operation.is_none(), time.is_none());
    while !(mixed && fallen)
        && let Ok(Some(row)) = table.next_row()
    {
        if let Some(column) = operation.filter(|_| !mixed) {
            let first: &String = first_operation.get_or_insert_with(|| row.cell(column).to_owned());
            mixed = first != row.cell(column);
            if mixed {
                let heading = row.table().heading(column);
                oddities.add(None, &format!("every row is a request, whatever its `{heading}`; --only {heading}={first:.20} keeps one kind"));
            }
        }
        if let Some(at) = time.filter(|_| !fallen).and_then(|column| row.cell(column).parse().ok()) {
            fallen = std::mem::replace(&mut latest, at) > at;
            if fallen {
                oddities
                    .add(row.line(), "the time goes back; requests are replayed in the order of the file");
            }
        }
    }
}
