//! Players from plug-ins.

use std::sync::Arc;

use reelcache_plugin::abi::{self, NONE, PlayerHooks, USUAL_BUFFER_S};

use super::{
    description::{Description, Setup},
    instance::{Instance, Life},
    scene::{Scene, check},
};
use crate::{
    Error, Result,
    model::{
        Level, Seconds,
        random::{self, Random},
    },
    player::{Adaptation, Download, Pace, Player, View},
    plugins::Kind,
};

struct Rule {
    setup: Arc<Setup>,
    life: Life,
    hooks: PlayerHooks,
    random: Random,
    /// From the first choice on, so that `create` sees the video.
    instance: Option<Instance>,
    target: Seconds,
}

pub fn kind(about: Description, life: Life, hooks: PlayerHooks) -> Kind {
    Kind::Player(Arc::new(move |part, ledger| {
        let setup = about.set_up(part, ledger)?;
        let rule = move || -> Box<dyn Adaptation> {
            let (random, target) = (random::stream(0, "player", 0), Seconds(USUAL_BUFFER_S));
            Box::new(Rule { setup: setup.clone(), life, hooks, random, instance: None, target })
        };
        Ok(Player { rule: Some(Arc::new(rule)), pace: Pace::OneByOne, startup: Seconds(0.0) })
    }))
}

fn shown(view: &View<'_>) -> abi::View {
    filled!(abi::View {
        video: view.video,
        segment: view.segment,
        segments_left: view.segments_left(),
        levels: view.levels(),
        last_level: view.last.unwrap_or(NONE),
        wanted_level: view.wanted,
        segment_duration_s: view.duration().0,
        buffer_s: view.buffer.0,
        stall_s: view.stalled.0,
        most_levels: view.catalog.levels(),
    })
}

fn progress(download: &Download) -> abi::Download {
    filled!(abi::Download {
        level: download.level,
        bytes: download.size.0,
        received_bytes: download.received.0,
        time_s: download.time.0,
        latency_s: download.latency.0,
        stall_s: download.outcome.stall.0,
        qoe_linear: download.outcome.qoe.linear,
        qoe_log: download.outcome.qoe.log,
        hops: download.outcome.hops,
        from_cache: download.outcome.from_cache,
    })
}

impl Rule {
    fn instance(&mut self, mut view: &View<'_>) -> &mut Instance {
        self.instance.get_or_insert_with(|| {
            Instance::new(&self.setup, self.life, self.random.clone(), None, &mut view)
        })
    }
}

/// Calls a hook with the view, if the rule has it.
macro_rules! call {
    ($rule:ident.$hook:ident($view:ident $(, $argument:expr)*)) => {
        $rule.hooks.$hook.map(|hook| {
            let call = |ctx| unsafe { hook(ctx, &shown($view) $(, $argument)*) };
            $rule.instance($view).show(stringify!($hook), &mut &*$view, call)
        })
    };
}

impl Adaptation for Rule {
    fn begin(&mut self, random: &Random) {
        self.random = random.clone();
    }

    fn choose(&mut self, view: &View<'_>) -> Level {
        let level = check("level", call!(self.choose(view)).unwrap_or(0), view.levels() as usize);
        level.unwrap_or_else(|error| self.instance(view).blame("choose", error.at("its answer")))
    }

    fn on_download(&mut self, view: &View<'_>, download: &Download) {
        call!(self.downloaded(view, &progress(download)));
        let target = call!(self.buffer_target(view)).unwrap_or(USUAL_BUFFER_S);
        if target.is_nan() || target < 0.0 {
            self.instance(view)
                .blame("buffer_target", format!("it returned {target}; seconds run from 0 up"));
        }
        self.target = Seconds(target);
    }

    fn may_abandon(&self) -> bool {
        self.hooks.abandons.is_some()
    }

    fn abandons(&mut self, view: &View<'_>, download: &Download) -> bool {
        call!(self.abandons(view, &progress(download))).unwrap_or(false)
    }

    fn buffer_target(&mut self, _: Seconds, _: &mut Random) -> Seconds {
        self.target
    }
}

impl Scene for &View<'_> {
    fn now(&self) -> Result<f64> {
        Ok(self.now)
    }

    fn bitrate(&self, level: u32) -> Result<f64> {
        Ok(View::bitrate(self, check("level", level, self.levels() as usize)?))
    }

    fn segment_bytes(&self, ahead: u32, level: u32) -> Result<u64> {
        if ahead >= self.segments_left() {
            let left = self.segments_left();
            return Err(Error::input(format!("`ahead` is {ahead}, and `segments_left` only {left}")));
        }
        Ok(self.size(ahead, check("level", level, self.levels() as usize)?).0)
    }
}
