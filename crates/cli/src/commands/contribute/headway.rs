//! A contribution's progress bar: the proving of its parts, and then whatever it waits for.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use blindrank_chain::SurveyInfo;
use blindrank_client::{Event, Network};
use blindrank_protocol::Mode;

use crate::progress::{Bar, PROVING, Work};

pub(super) struct Headway<'a> {
    bar: Bar,
    network: &'a Network,
    info: &'a SurveyInfo,
    parts: usize,
    /// How many parts each worker has signed for.
    delivered: Vec<AtomicUsize>,
}

impl<'a> Headway<'a> {
    pub(super) fn new(network: &'a Network, info: &'a SurveyInfo, parts: usize) -> Headway<'a> {
        let delivered = info.survey.seats().map(|_| AtomicUsize::new(0)).collect();
        Headway { bar: Bar::new(PROVING), network, info, parts, delivered }
    }

    pub(super) fn note(&self, event: &Event) {
        match event {
            Event::Delivered { seat, round: 0, .. } => self.note_part(*seat),
            Event::Asked { .. } => self.bar.follow(self.network, self.info, 0),
            _ => {}
        }
    }

    fn note_part(&self, seat: u8) {
        self.delivered[usize::from(seat)].fetch_add(1, Relaxed);
        // A part is proved once, for the first worker that takes it.
        let proved = self.delivered.iter().map(|parts| parts.load(Relaxed)).max().unwrap_or(0);
        if proved < self.parts {
            self.bar.show(Work::measured(PROVING, proved, self.parts));
        } else if self.info.survey.spec().mode == Mode::Interactive {
            self.bar.follow(self.network, self.info, 0);
        } else {
            self.bar.show(Work::Open("Waiting for the other workers' receipts".into()));
        }
    }
}
