//! A contributor with an invalid proof, and a worker's operator who lets it in.

use std::sync::Arc;

use anyhow::{Context, Result};
use blindrank_crypto::{Head, Kind};
use blindrank_protocol::{Contributor, Identity, Message, PartId, Round, Survey};
use sqlx::{ConnectOptions, sqlite::SqliteConnectOptions};

use crate::worker::LocalWorker;

/// A new account whose first part the worker in `seat` is responsible for.
pub fn accomplice_of(survey: &Survey, seat: u8) -> Identity {
    loop {
        let author = Identity::random(&mut rand::rng());
        if survey.responsible(PartId { author: author.address(), part: 0 }) == seat {
            return author;
        }
    }
}

/// A properly signed input whose first range proof does not hold.
pub fn forged_input(survey: &Arc<Survey>, author: &Identity) -> Result<Message> {
    let groups = vec![0; survey.spec().groups.len().min(1)];
    let honest =
        Contributor::in_groups(survey.clone(), author.clone(), &rand::random(), vec![0], groups)
            .and_then(|c| c.input(0));
    let mut records =
        Round::inputs(survey.clone()).records(&honest.context("the survey takes no values")?)?;
    let mut fresh = records[0].fresh().to_vec();
    *fresh.last_mut().context("an empty record")? ^= 1;
    let head =
        Head { kind: Kind::Sign, author: author.address().into(), index: 0, level: 0, path: 0 };
    records[0] = survey.key().rebuild(head, &[], &fresh);
    Ok(Message::new(survey, author, 0, 1, 0, &records))
}

/// Writes an input into a worker's SQLite inbox as already checked, so that its daemon vouches for it.
pub async fn plant_input(worker: &LocalWorker, survey: &Survey, message: &Message) -> Result<()> {
    let mut database =
        SqliteConnectOptions::new().filename(worker.home().join("worker.sqlite")).connect().await?;
    let insert = "INSERT INTO inbox (survey, round, author, part, hash, checked, responsible, bytes) VALUES ($1, 0, $2, 0, $3, 1, 1, $4)";
    let insert = sqlx::query(insert).bind(survey.id().to_vec()).bind(message.id().author.to_vec());
    insert.bind(message.hash().to_vec()).bind(message.to_bytes()).execute(&mut database).await?;
    Ok(())
}
