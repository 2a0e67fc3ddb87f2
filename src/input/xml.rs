//! XML, read into a tree. Namespaces are not checked, and no entity but XML's own is expanded.

use std::borrow::Cow;

use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

use super::element::{Builder, Element};
use crate::{Error, Result};

/// The name of the outermost element, in lower case, without reading on. `None` for text that is not XML.
pub fn root_name(text: &str) -> Result<Option<String>> {
    if !text.trim_start().starts_with('<') {
        return Ok(None);
    }
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => {
                let name = tag.local_name();
                let name: &str = name.as_ref();
                return Ok(Some(name.to_lowercase()));
            }
            // The full reading says what is wrong, and where.
            Ok(Event::Eof) | Err(_) => return parse(text).map(|root| Some(root.name.to_lowercase())),
            Ok(_) => {}
        }
    }
}

/// The outermost element.
pub fn parse(text: &str) -> Result<Element> {
    let (mut reader, mut tree) = (Reader::from_str(text), Builder::new(text));
    reader.config_mut().expand_empty_elements = true;
    // Manifests often leave the ampersands of a URL bare.
    reader.config_mut().allow_dangling_amp = true;
    loop {
        tree.reach(reader.buffer_position() as usize);
        match reader.read_event().map_err(|error| tree.error(format!("not well-formed XML: {error}")))? {
            Event::Start(tag) => open(&mut tree, &tag)?,
            Event::End(_) => tree.close()?,
            Event::Text(text) => tree.text(&text),
            Event::CData(text) => tree.text(&text),
            Event::GeneralRef(name) => tree.text(&unescaped(&format!("&{};", &*name))),
            Event::Eof => break,
            _ => {}
        }
    }
    let mut outermost = tree.finish()?.children.into_iter();
    match (outermost.next(), outermost.next()) {
        (Some(root), None) => Ok(root),
        (None, _) => Err(Error::input("the XML has no element")),
        (_, Some(second)) => Err(second.error("a second document follows the first; keep one")),
    }
}

fn open(tree: &mut Builder<'_>, tag: &BytesStart<'_>) -> Result<()> {
    tree.open(tag.local_name().as_ref())?;
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| tree.error(format!("not well-formed XML: {error}")))?;
        tree.attribute(attribute.key.local_name().as_ref(), &unescaped(&attribute.value))?;
    }
    Ok(())
}

/// Text with an entity that XML does not define stays as it is written.
pub fn unescaped(text: &str) -> Cow<'_, str> {
    unescape(text).unwrap_or(Cow::Borrowed(text))
}
