//! Each kind of bad input gets a clear error, and the survey goes on for the others.

use blindrank_client::HttpError;
use blindrank_client::api::Code;
use blindrank_crypto::{Head, Kind, Suite};
use blindrank_devnet::{ETHER, forged_input};
use blindrank_protocol::{B256, Contributor, Identity, Message, Round, State};

use crate::harness::{Lab, blindrank, eventually, for_each_suite, tool};

async fn bad_contributions_are_refused_and_the_survey_goes_on(suite: Suite) {
    let lab = Lab::new(suite, 2).await;
    let info = lab
        .open(|terms| (terms.restricted, terms.deposit, terms.max_values) = (true, ETHER, 5))
        .await;
    let (id, survey) = (info.survey.id(), &info.survey);
    let (user, outsider) = tokio::join!(lab.user(), lab.user());
    let honest: Vec<_> = [10, 30, 20].map(|value| Lab::contributor(&info, &[value])).into();
    let [forger, unpaid] = [(); 2].map(|()| Identity::random(&mut rand::rng()));
    let mut paying: Vec<_> =
        honest.iter().map(|contributor| contributor.identity()).chain([&forger]).collect();
    let allowed: Vec<_> = paying
        .iter()
        .copied()
        .chain([&unpaid, user.sender.identity()])
        .map(Identity::address)
        .collect();
    lab.devnet.organiser().allow(id, &allowed).await.unwrap();
    paying.sort_by_key(|identity| identity.address());
    lab.devnet.deposit_for(&info, &paying).await.unwrap();
    lab.join(&info, honest.clone()).await;

    let refusal = async |message: Message| {
        let worker = lab
            .devnet
            .network()
            .worker(lab.workers[usize::from(survey.responsible(message.id()))].url());
        match worker.submit(id, message.to_bytes().into()).await {
            Err(HttpError::Problem(problem)) => problem.code,
            other => panic!("{other:?}"),
        }
    };
    let input = |author: &Identity, values| {
        Contributor::new(survey.clone(), author.clone(), &[1; 32], values)
            .unwrap()
            .input(0)
            .unwrap()
    };
    let stolen = Round::inputs(survey.clone()).records(&honest[0].input(0).unwrap()).unwrap();
    let head = |level| Head {
        kind: Kind::Sign,
        author: forger.address().into(),
        index: 0,
        level,
        path: 0,
    };
    let renamed: Vec<_> = (0..)
        .zip(&stolen)
        .map(|(level, record)| survey.key().rebuild(head(level), &[], record.fresh()))
        .collect();
    assert_eq!(refusal(forged_input(survey, &forger).unwrap()).await, Code::InvalidProof);
    assert_eq!(refusal(Message::new(survey, &forger, 0, 1, 0, &renamed)).await, Code::InvalidProof);
    assert_eq!(refusal(Message::new(survey, &forger, 0, 1, 0, &stolen)).await, Code::BadSignature);
    assert_eq!(refusal(input(outsider.sender.identity(), vec![1])).await, Code::Outsider);
    assert_eq!(refusal(input(&unpaid, vec![1])).await, Code::NoDeposit);
    assert_eq!(refusal(input(honest[0].identity(), vec![99])).await, Code::Conflict);
    assert_eq!(refusal(input(&forger, vec![1; 3])).await, Code::Full);

    let before = lab.devnet.contract().balances(user.sender.identity().address()).await.unwrap();
    let contribute = |flags: &str| format!("contribute {id} {flags}");
    user.run(&contribute("--value 101")).await.fails_with("above the survey's range 0..100");
    std::fs::write(user.home.join("three.txt"), "1\n2\n3\n").unwrap();
    user.run(&contribute("three.txt")).await.fails_with("has no room");
    outsider.run(&contribute("--value 5")).await.fails_with("not on this survey's allow-list");
    user.run(&contribute("--value 5 --rpc-url http://127.0.0.1:1/secret-key"))
        .await
        .fails_with("cannot reach the Ethereum node at http://127.0.0.1:1 (");
    user.run(&contribute("--value 5 --chain-id 1")).await.fails_with("wrong chain");
    user.run(&contribute(&format!("--value 5 --contract {}", forger.address())))
        .await
        .fails_with("no blindrank contract");
    user.run(&format!("contribute {} --value 5", B256::ZERO)).await.fails_with("no survey");
    let strict: Vec<_> =
        user.env.iter().filter(|(name, _)| !name.contains("PRIVATE")).cloned().collect();
    blindrank(&user.home, &strict, &contribute("--value 5"), b"")
        .await
        .fails_with("--allow-private-urls");
    lab.close(&info).await;
    user.run(&contribute("--value 5")).await.fails_with("the survey is closed");
    // A worker takes inputs until it has seen the close itself.
    for seat in 0..2 {
        lab.progress(&info, seat, |progress| progress.count.is_some()).await;
    }
    assert_eq!(refusal(input(&forger, vec![1])).await, Code::Closed);

    assert_eq!(
        lab.devnet.contract().balances(user.sender.identity().address()).await.unwrap(),
        before
    );
    assert_eq!(lab.expect_median(&info, "20").await.view.outcome.unwrap().count, 3);
}
for_each_suite!(bad_contributions_are_refused_and_the_survey_goes_on);

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_locks_its_bond_only_within_its_policy_and_its_means() {
    let configure = |_, worker: &mut blindrank_devnet::LocalWorker| {
        worker.set("MIN_FEE", "1wei");
        worker.set("MAX_OPEN_SURVEYS", 1);
    };
    let mut lab = Lab::on(Lab::devnet().await, Suite::ElGamal, 2, configure).await;
    let own = lab.workers[0].sender().identity().address();
    lab.devnet.anvil().fund(own, ETHER / 100).await.unwrap();
    let refused = [
        lab.propose(|_| {}).await,
        lab.propose(|terms| (terms.fee, terms.max_values) = (1, 100_001)).await,
    ];
    let (first, second) =
        (lab.propose(|terms| terms.fee = 1).await, lab.propose(|terms| terms.fee = 1).await);
    lab.workers[0].process().unwrap().announces("--gas-reserve").await.unwrap();
    assert!(!lab.state(&first).await.view.seats[0].accepted);
    lab.devnet.anvil().fund(own, ETHER).await.unwrap();
    lab.workers[1].process().unwrap().announces("--max-open-surveys").await.unwrap();
    for info in refused.iter().chain([&second]) {
        assert!(!lab.state(info).await.view.seats[1].accepted);
    }

    // With no funds and no transaction, a contributor can still take part; and the next survey gets its turn.
    let waiting = async |info| lab.state(info).await.view.seats.iter().all(|seat| seat.accepted);
    eventually("the first runs", async || waiting(&first).await.then_some(())).await;
    let user = lab.user().await;
    lab.devnet.anvil().fund(user.sender.identity().address(), 0).await.unwrap();
    let mut contributor = user.spawn(&format!("contribute {} --value 42", first.survey.id()));
    contributor.announces("Waiting for the search").await.unwrap();
    lab.close(&first).await;
    lab.expect_median(&first, "42").await;
    lab.until(&second, "the second runs", |state| state.view.state == State::Running).await;
}

#[tokio::test]
async fn settings_come_from_flags_then_variables_then_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let run = async |env: &[(&str, &str)], line: &str| {
        let env: Vec<_> =
            env.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
        blindrank(folder.path(), &env, &format!("--config c.toml {line}"), b"").await
    };
    let write = |text: &str| std::fs::write(folder.path().join("c.toml"), text).unwrap();
    write(
        "rpc-url = 'http://127.0.0.1:1'\nallow-private-urls = true\n[worker]\nstock = 5\norganisers = []",
    );
    let variable = [("BLINDRANK_RPC_URL", "http://127.0.0.1:2")];
    run(&[], "deploy").await.fails_with("127.0.0.1:1 ");
    run(&variable, "deploy").await.fails_with("127.0.0.1:2 ");
    run(&variable, "deploy --rpc-url http://127.0.0.1:3").await.fails_with("127.0.0.1:3 ");
    run(&[], "worker run --database-url postgres://u:hunter2@127.0.0.1/d")
        .await
        .fails_with("other users can see");
    for (text, cause) in [
        ("rpc_url = 'x'", "unknown setting `rpc_url`"),
        ("[worker]\nstock = 'many'", "--stock"),
        ("\nrpc-url = hunter2", "line 2"),
    ] {
        write(text);
        let ran = run(&[], "worker run").await;
        ran.fails_with(cause);
        assert!(!ran.stderr.contains("hunter2"));
    }
}

#[tokio::test]
async fn keystores_pass_to_and_from_foundry() {
    let folder = tempfile::tempdir().unwrap();
    let run = async |password: &str, line| {
        blindrank(folder.path(), &[("BLINDRANK_PASSWORD".into(), password.into())], line, b"").await
    };
    let cast = |line: &str| {
        let output = std::process::Command::new(tool("cast"))
            .args(line.split(' '))
            .current_dir(folder.path())
            .output()
            .unwrap();
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    };
    let made = run("pw", "--home ours account new").await;
    assert_eq!(
        cast("wallet address --keystore ours/keystore.json --password pw"),
        made.stdout.trim()
    );
    run("pw", "--home ours account new").await.fails_with("holds an account already");
    run("other", "--home ours account show").await.fails_with("the password is wrong");

    cast("wallet new . theirs.json --unsafe-password pw");
    let imported = run("pw", "--home second account import theirs.json").await;
    assert_eq!(cast("wallet address --keystore theirs.json --password pw"), imported.stdout.trim());
}
