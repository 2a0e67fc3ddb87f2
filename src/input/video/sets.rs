//! The representations of a DASH period among which one viewer's player chooses.

use super::{VideoRange, codec};
use crate::{
    Result,
    input::{element::Element, number, oddities::Oddities},
};

/// In one period. Each may inherit a long timeline, which is read again for it.
pub const MOST_REPRESENTATIONS: usize = 1000;

/// Where a tile lies in the picture: x, y, width and height.
type Region = [u64; 4];

/// What an adaptation set says for all its representations.
#[derive(Clone, Copy)]
struct Set<'a> {
    element: &'a Element,
    has_video_component: bool,
    /// Whether its `Role` makes it another picture than the main one, such as a sign language's.
    is_aside: bool,
    viewpoint: Option<&'a str>,
    placing: Option<&'a Element>,
    description: Option<&'a Element>,
    range: Option<VideoRange>,
}

/// A video representation.
#[derive(Clone, Copy)]
pub struct Offer<'a> {
    pub element: &'a Element,
    set: Set<'a>,
}

impl<'a> Offer<'a> {
    fn get(&self, key: &str) -> Option<&'a str> {
        self.element.get(key).or(self.set.element.get(key))
    }

    pub fn codec(&self) -> Option<&'static str> {
        codec::family(self.get("codecs")?)
    }

    pub fn range(&self) -> VideoRange {
        high_range(self.element).or(self.set.range).unwrap_or(VideoRange::Sdr)
    }

    pub fn is_layer(&self) -> bool {
        self.element.get("dependencyId").is_some()
    }

    /// Its own template or list, and its set's.
    pub fn descriptions(&self) -> impl Iterator<Item = &'a Element> {
        description(self.element).into_iter().chain(self.set.description)
    }

    fn is_video(&self) -> bool {
        let video_codec = self.get("codecs").map(|_| self.codec().is_some());
        match self.get("contentType").or(self.get("mimeType")).filter(|kind| !kind.starts_with("application"))
        {
            // Sound alone is sometimes sent in a container of the type `video`.
            Some(kind) => {
                let only_sound = self.get("codecs").is_some_and(|used| used.starts_with("mp4a"))
                    && video_codec == Some(false);
                kind.starts_with("video") && !only_sound
            }
            None => self.set.has_video_component || video_codec.unwrap_or(self.get("height").is_some()),
        }
    }

    /// From its spatial relationship description: the source, then x, y, width and height.
    fn region(&self) -> Result<Option<Region>> {
        let property = placing(self.element).or(self.set.placing);
        let Some((property, value)) = property.and_then(|found| Some((found, found.get("value")?))) else {
            return Ok(None);
        };
        let numbers = value.split(',').skip(1).take(4).map(|field| number::whole(field.trim()));
        let region = numbers.collect::<Result<Vec<u64>>>().ok().and_then(|numbers| numbers.try_into().ok());
        region
            .map(Some)
            .ok_or_else(|| property.error("a spatial tile needs its source, x, y, width and height"))
    }
}

pub fn description(element: &Element) -> Option<&Element> {
    element.first("SegmentTemplate").or(element.first("SegmentList"))
}

fn has_scheme(property: &Element, part: &str) -> bool {
    property.get("schemeIdUri").is_some_and(|scheme| scheme.contains(part))
}

fn placing(element: &Element) -> Option<&Element> {
    element
        .all("SupplementalProperty")
        .chain(element.all("EssentialProperty"))
        .find(|property| has_scheme(property, ":srd:"))
}

/// By the code of its transfer characteristics, in which 16 is PQ and 18 is HLG.
fn high_range(element: &Element) -> Option<VideoRange> {
    let properties = element.all("EssentialProperty").chain(element.all("SupplementalProperty"));
    properties.filter(|property| has_scheme(property, "TransferCharacteristics")).find_map(|property| {
        match property.get("value")? {
            "16" => Some(VideoRange::Pq),
            "18" => Some(VideoRange::Hlg),
            _ => None,
        }
    })
}

/// For fast-forward only.
fn is_trick_mode(element: &Element) -> bool {
    element.all("EssentialProperty").any(|property| has_scheme(property, "trickmode"))
}

/// The video representations of the main picture.
pub fn offers<'a>(period: &'a Element, oddities: &mut Oddities) -> Result<Vec<Offer<'a>>> {
    let mut offers = Vec::new();
    let sets = period.children.iter().filter(|set| set.is("AdaptationSet") || set.is("Group"));
    for element in sets.filter(|set| !is_trick_mode(set)) {
        let roles = || element.all("Role").filter_map(|role| role.get("value"));
        let set = Set {
            element,
            has_video_component: element
                .all("ContentComponent")
                .any(|part| part.get("contentType") == Some("video")),
            is_aside: !roles().any(|role| role == "main")
                && roles().any(|role| ["alternate", "supplementary", "sign", "commentary"].contains(&role)),
            viewpoint: element.first("Viewpoint").and_then(|viewpoint| viewpoint.get("value")),
            placing: placing(element),
            description: description(element),
            range: high_range(element),
        };
        let listed = element.all("Representation").map(|element| Offer { element, set });
        offers.extend(listed.filter(|offer| offer.is_video() && !is_trick_mode(offer.element)));
        if offers.len() > MOST_REPRESENTATIONS {
            return Err(period.error(format!("over the limit of {MOST_REPRESENTATIONS} representations")));
        }
    }
    let Some(main) = offers.iter().min_by_key(|offer| offer.set.is_aside).copied() else { return Ok(offers) };
    offers.retain(|offer| {
        // Tiles, layers and other codecs have such roles too, and are parts or forms of the main picture.
        let is_part = offer.set.placing.is_some() || offer.is_layer() || offer.codec() != main.codec();
        let keep =
            is_part || (offer.set.is_aside, offer.set.viewpoint) == (main.set.is_aside, main.set.viewpoint);
        if !keep {
            oddities.add(
                offer.set.element.line,
                "by its `Role` or `Viewpoint` the set is another picture, and is left out",
            );
        }
        keep
    });
    Ok(offers)
}

/// The representations of each spatial tile. A picture that is not cut up is one tile.
pub fn tiles<'a>(period: &Element, offers: Vec<Offer<'a>>) -> Result<Vec<Vec<Offer<'a>>>> {
    let mut tiles: Vec<(Option<Region>, Vec<Offer<'a>>)> = Vec::new();
    for offer in offers {
        let region = offer.region()?;
        match tiles.iter_mut().find(|(other, _)| *other == region) {
            Some((_, tile)) => tile.push(offer),
            None => tiles.push((region, vec![offer])),
        }
    }
    let apart = |a: Option<Region>, b: Option<Region>| {
        let before = |a: Region, b: Region, axis: usize| a[axis].saturating_add(a[axis + 2]) <= b[axis];
        a.zip(b).is_some_and(|(a, b)| (0..2).any(|axis| before(a, b, axis) || before(b, a, axis)))
    };
    for (index, (region, offers)) in tiles.iter().enumerate().filter(|_| tiles.len() > 1) {
        if offers.iter().any(Offer::is_layer)
            || !tiles[..index].iter().all(|(other, _)| apart(*region, *other))
        {
            return Err(period.error(
                "its spatial tiles (SRD) overlap, or depend on a base track, so they cannot be summed; \
                 keep the sets of one tiling",
            ));
        }
    }
    Ok(tiles.into_iter().map(|(_, offers)| offers).collect())
}
