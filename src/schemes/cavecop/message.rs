//! The control messages.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    Error, Result,
    model::{Level, World},
};

/// A link's two prices for each Mbit/s: λ for real traffic, and λ' for pseudo-requests.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Prices {
    pub real: f32,
    pub pseudo: f32,
}

impl std::ops::Add for Prices {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { real: self.real + other.real, pseudo: self.pseudo + other.pseudo }
    }
}

/// One bit for each level of a video.
pub type Levels = u32;

/// A cache or an origin, as a viewer's router describes it for one video.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Offer {
    pub source: u32,
    /// Summed from the source to the viewer.
    pub prices: Prices,
    pub held: Levels,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Query {
    /// From a viewers' router to another router.
    Status,
    /// From a viewer to its router. A device may have several viewings, so each names its own.
    Offers { viewing: u64, video: u32 },
    /// From a viewer to a cache: its own μ' there.
    Bids { viewing: u64, video: u32 },
    /// From a viewer to the source that it would use if it could have any placement: z'. It gets no
    /// reply.
    Pseudo { viewing: u64, video: u32, level: Level },
}

/// What a router says of itself.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Of the links that it sends on, in the order of its hops.
    pub prices: Vec<Prices>,
    /// By video, the levels that its cache stores whole.
    pub held: Arc<[Levels]>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    Status(Arc<Status>),
    /// The nearest source first.
    Offers {
        viewing: u64,
        offers: Vec<Offer>,
    },
    /// By level.
    Bids {
        viewing: u64,
        bids: Vec<f32>,
    },
}

/// Each reply must fit one NDN packet.
pub fn check_fits(world: &World) -> Result<()> {
    const ROOM: usize = 8000;
    let (catalog, topology) = (&world.catalog, &world.topology);
    let mask = catalog.levels().div_ceil(7) as usize;
    let degree = topology.routers().map(|router| topology.hops_from(router).len()).max().unwrap_or(0);
    let status = 8 * degree + mask * catalog.videos() as usize;
    let offers = (11 + mask) * (world.caches().count() + world.origins.len());
    if catalog.levels() >= Levels::BITS || status.max(offers) > ROOM {
        return Err(Error::input(format!(
            "its messages must fit one packet, which allows about 7,000 videos, 600 caches and 31 levels; found {}, {} and {}",
            catalog.videos(),
            world.caches().count(),
            catalog.levels()
        )));
    }
    Ok(())
}
