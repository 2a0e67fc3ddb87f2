//! Eviction and admission rules from plug-ins.

use std::{ptr, sync::Arc};

use reelcache_plugin::abi::{self, AdmissionHooks, EvictionHooks};

use super::{
    description::{Description, Setup},
    instance::{Instance, Life},
    scene::Nothing,
};
use crate::{
    cache::{Admission, Eviction, Passage, SegmentRequest},
    model::random,
    plugins::Kind,
};

struct Rule<H> {
    hooks: H,
    instance: Instance,
}

impl<H> Rule<H> {
    fn new(hooks: H, setup: &Arc<Setup>, life: Life, capacity: u64, seed: u64) -> Box<Self> {
        let random = random::stream(seed, &setup.name, 0);
        Box::new(Self { hooks, instance: Instance::new(setup, life, random, Some(capacity), &mut Nothing) })
    }
}

/// Calls a hook, if the rule has it.
macro_rules! call {
    ($rule:ident.$hook:ident($($argument:expr),*)) => {
        $rule.hooks.$hook.map(|hook| $rule.instance.call(stringify!($hook), |ctx| unsafe { hook(ctx, $($argument),*) }))
    };
}

fn described(request: &SegmentRequest) -> abi::SegmentRequest {
    filled!(abi::SegmentRequest {
        video: request.item.video,
        segment: request.item.segment,
        level: request.item.level,
        viewer: request.viewer,
        time_s: request.time_s,
        segment_duration_s: request.segment_duration_s,
    })
}

pub fn eviction(about: Description, life: Life, hooks: EvictionHooks) -> Kind {
    Kind::Eviction(Arc::new(move |part, spec| {
        let setup = about.set_up(part, spec.ledger())?;
        spec.evict_by(
            &about.name,
            Arc::new(move |capacity, seed| Rule::new(hooks, &setup, life, capacity, seed)),
        );
        Ok(())
    }))
}

pub fn admission(about: Description, life: Life, hooks: AdmissionHooks) -> Kind {
    Kind::Admission(Arc::new(move |part, spec| {
        let setup = about.set_up(part, spec.ledger())?;
        spec.admit_by(
            Arc::new(move |capacity, seed| Rule::new(hooks, &setup, life, capacity, seed)),
            !hooks.ignores_passage,
        );
        Ok(())
    }))
}

impl Eviction for Rule<EvictionHooks> {
    fn describe(&mut self, key: u64, request: &SegmentRequest) {
        call!(self.describe(key, &described(request)));
    }

    fn hit(&mut self, key: u64) {
        call!(self.hit(key));
    }

    fn miss(&mut self, key: u64) {
        call!(self.miss(key));
    }

    fn accept(&mut self, key: u64, size: u64, shortfall: u64) -> bool {
        call!(self.accept(key, size, shortfall)).unwrap_or(true)
    }

    fn evict(&mut self) -> Option<u64> {
        call!(self.evict())
    }

    fn insert(&mut self, key: u64, size: u64) {
        call!(self.insert(key, size));
    }

    fn remove(&mut self, key: u64) {
        call!(self.remove(key));
    }

    fn forget(&mut self, key: u64) {
        call!(self.forget(key));
    }
}

impl Admission for Rule<AdmissionHooks> {
    fn describe(&mut self, key: u64, request: &SegmentRequest) {
        call!(self.describe(key, &described(request)));
    }

    fn hit(&mut self, key: u64) {
        call!(self.request(key, true));
    }

    fn miss(&mut self, key: u64) {
        call!(self.request(key, false));
    }

    fn admits(&mut self, key: u64, size: u64, passage: &Passage) -> bool {
        let &Passage { hops_from_source, path_hops, capacity_ahead, is_edge, is_most_central } = passage;
        let passage = abi::Passage { hops_from_source, path_hops, capacity_ahead, is_edge, is_most_central };
        let passage = if self.hooks.ignores_passage { ptr::null() } else { &raw const passage };
        call!(self.admits(key, size, passage)).unwrap_or(true)
    }
}
