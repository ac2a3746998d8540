//! Another node than Anvil, under today's fork and the next.

use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use alloy_primitives::{Address, U256};
use blindrank_chain::Charter;
use blindrank_crypto::Suite;
use blindrank_devnet::{Anvil, Devnet, Process};
use serde_json::json;

use crate::fraud::cheated;
use crate::harness::{Lab, binary, path, root};
use crate::reporting::worth;
use crate::walkthrough::{free_ports, page, walk_through};

/// Writes a program named `anvil` that runs Hardhat on the port in `PORT`, and returns its path.
fn stand_in(folder: &Path, fork: &str) -> PathBuf {
    let (installed, project) = (root().join(".tools/hardhat"), folder.join("hardhat"));
    assert!(installed.join("node").exists(), "run scripts/install-hardhat first");
    let mut network = json!({
        "type": "edr-simulated", "hardfork": fork, "allowBlocksWithSameTimestamp": true,
        "mining": { "auto": true, "interval": 1000 }, "loggingEnabled": false,
    });
    if fork == "amsterdam" {
        // That fork lets a gas limit pass 2^24 for new state, which Hardhat has to be told.
        network["transactionGasCap"] = json!(false);
    }
    std::fs::create_dir(&project).unwrap();
    symlink(installed.join("node_modules"), project.join("node_modules")).unwrap();
    std::fs::write(project.join("package.json"), json!({ "type": "module" }).to_string()).unwrap();
    let config = format!("export default {};", json!({ "networks": { "node": network } }));
    std::fs::write(project.join("hardhat.config.js"), config).unwrap();
    let script = format!(
        "#!/bin/sh\ncd '{}'\nexport CI=true HARDHAT_DISABLE_TELEMETRY=true\n\
         exec '{}' node_modules/hardhat/dist/src/cli.js node --hostname 127.0.0.1 --port \"$PORT\"\n",
        project.display(),
        installed.join("node").display()
    );
    let program = project.join("anvil");
    std::fs::write(&program, script).unwrap();
    std::fs::set_permissions(&program, std::fs::Permissions::from_mode(0o755)).unwrap();
    program
}

async fn the_walkthrough_passes(fork: &str) {
    let folder = tempfile::tempdir().unwrap();
    let path = format!("{}:{}", stand_in(folder.path(), fork).parent().unwrap().display(), path());
    // Its last part is the demo, which brings its own chain.
    let page = page();
    let output =
        walk_through(page.split_once("## Somebody cheats").unwrap().0, folder.path(), path).await;
    assert!(
        output.contains("Started HTTP and WebSocket JSON-RPC server"),
        "it is Hardhat that ran: {output}"
    );
}

async fn each_suite_convicts_and_repays_and_a_long_allow_list_fits(fork: &str) {
    let folder = tempfile::tempdir().unwrap();
    let env = [("PORT".into(), free_ports().to_string())];
    let mut process =
        Process::spawn(&stand_in(folder.path(), fork), &[""; 0], &env, &folder.path().join("log"))
            .unwrap();
    let url = process.announces("JSON-RPC server at ").await.unwrap();
    let devnet =
        Devnet::on(Anvil::attach(url, process).await.unwrap(), binary(), folder).await.unwrap();
    let mut lab = Lab::on(devnet, Suite::ElGamal, 2, |_, _| {}).await;
    let reporter = lab.user().await;

    let listed = lab.open(|terms| terms.restricted = true).await;
    let addresses: Vec<_> = (1..=250).map(Address::repeat_byte).collect();
    lab.devnet.organiser().allow(listed.survey.id(), &addresses).await.unwrap();
    assert_eq!(lab.state(&listed).await.view.roster.allowed.len(), 250);

    for suite in [Suite::ElGamal, Suite::Paillier] {
        for worker in &lab.workers {
            lab.devnet
                .anvil()
                .fund(worker.sender().identity().address(), blindrank_devnet::ETHER)
                .await
                .unwrap();
        }
        lab.committee = lab
            .devnet
            .committee(&lab.workers, Charter::new(Vec::new(), suite), None)
            .await
            .unwrap();
        let (info, _) = cheated(&lab).await;
        let audit = reporter.run(&format!("audit {} --json", info.survey.id())).await.exited(3);
        let before = worth(&reporter).await;
        let report = reporter
            .run(&format!(
                "fraud submit {} --json",
                audit["faults"][0]["evidence"].as_str().unwrap()
            ))
            .await
            .ok();
        println!("{fork}, {}: {} gas", suite.name(), report["gas"]);
        assert_eq!(report["slashed"][0]["address"], json!(info.survey.workers()[1]));
        let reward: U256 = report["reward_wei"].as_str().unwrap().parse().unwrap();
        assert!(worth(&reporter).await >= before + reward, "its gas is repaid: {report}");
    }
}

macro_rules! on_forks {
    ($body:ident: $($name:ident = $fork:literal),+) => {
        mod $body {$(
            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs scripts/install-hardhat"]
            async fn $name() {
                super::$body($fork).await;
            }
        )+}
    };
}
on_forks!(the_walkthrough_passes: osaka = "osaka", long_run_amsterdam = "amsterdam");
on_forks!(each_suite_convicts_and_repays_and_a_long_allow_list_fits: osaka = "osaka", amsterdam = "amsterdam");
