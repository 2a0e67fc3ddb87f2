//! NDN names in their wire form: the components one after another, without the name's own header.
//! One name is a prefix of another exactly when its bytes are.

/// Reads one of TLV's numbers of variable length.
fn number(bytes: &mut &[u8]) -> Option<usize> {
    let (&first, rest) = bytes.split_first()?;
    let (digits, rest) = rest.split_at_checked(if first < 253 { 0 } else { 1 << (first - 252) })?;
    *bytes = rest;
    usize::try_from(if first < 253 { first.into() } else { big_endian(digits) }).ok()
}

pub fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

/// The values of the components, up to the first that is malformed.
pub fn components(mut name: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        number(&mut name)?;
        let length = number(&mut name)?;
        let (value, rest) = name.split_at_checked(length)?;
        name = rest;
        Some(value)
    })
}

/// A component as a URI has it.
pub fn escaped(value: &[u8]) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    value
        .iter()
        .map(|&byte| if plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") })
        .collect()
}

pub fn uri(name: &[u8]) -> String {
    components(name).map(|value| format!("/{}", escaped(value))).collect()
}

/// The wire form of a name whose components are short and generic.
#[cfg(test)]
pub fn wire(uri: &str) -> Vec<u8> {
    let parts = uri.split('/').filter(|part| !part.is_empty());
    parts.flat_map(|part| [8, part.len() as u8].into_iter().chain(part.bytes())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_component_is_read_and_a_cut_one_ends_the_name() {
        let name = [&[8, 1, b'a', 8, 253, 1, 0][..], &[b'b'; 256], &[50, 2, 0, 7, 8, 5, b'c']].concat();
        assert_eq!(uri(&name), format!("/a/{}/%00%07", "b".repeat(256)));
    }
}
