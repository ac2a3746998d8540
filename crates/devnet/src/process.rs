//! Child processes that cannot outlive their parent.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process_group};

/// Runs the program beside a watchdog that reads our end of a pipe. However this process dies, even
/// by SIGKILL, the pipe closes and the watchdog kills its group.
const WATCHDOG: &str =
    r#"exec 3<&0; (read -r _ <&3; kill -9 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-"#;
const STARTUP: Duration = Duration::from_secs(120);

/// A running program, killed on drop with all its own children.
pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    /// Starts `program` with its output in `log`. It gets no setting of ours but those in `env`.
    pub fn spawn(
        program: &Path,
        args: &[impl AsRef<OsStr>],
        env: &[(String, String)],
        log: &Path,
    ) -> Result<Process> {
        let output =
            File::create(log).with_context(|| format!("cannot write {}", log.display()))?;
        let mut command = Command::new("sh");
        command.args(["-c", WATCHDOG, "sh"]).arg(program).args(args).process_group(0);
        let is_setting = |name: &str| {
            name.starts_with("ANVIL_")
                || (name.starts_with("BLINDRANK_") && name != "BLINDRANK_KERNEL")
        };
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_setting))
        {
            command.env_remove(name);
        }
        command
            .envs(env.iter().cloned())
            .stdin(Stdio::piped())
            .stdout(output.try_clone()?)
            .stderr(output);
        let child =
            command.spawn().with_context(|| format!("cannot start {}", program.display()))?;
        Ok(Process { child, log: log.into() })
    }

    /// All that it has written.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap_or_default()).into()
    }

    /// Whether it succeeded, once it has ended.
    pub fn exit(&mut self) -> Option<bool> {
        self.child.try_wait().map_or(Some(false), |status| status.map(|status| status.success()))
    }

    /// Fails, with the end of its output, if it has ended.
    pub fn check(&mut self) -> Result<()> {
        if self.exit().is_some() {
            let output = self.output();
            let lines: Vec<_> = output.lines().collect();
            bail!(
                "a process has ended unexpectedly; its last words were:\n{}",
                lines[lines.len().saturating_sub(8)..].join("\n")
            );
        }
        Ok(())
    }

    /// Waits for a line of output with `marker` in it, and returns the rest of that line.
    pub async fn announces(&mut self, marker: &str) -> Result<String> {
        let started = Instant::now();
        while started.elapsed() < STARTUP {
            let alive = self.check();
            if let Some((rest, _)) =
                self.output().split_once(marker).and_then(|(_, rest)| rest.split_once('\n'))
            {
                return Ok(rest.trim().into());
            }
            alive?;
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        bail!("a process did not say {marker:?} in time; it said:\n{}", self.output())
    }

    fn proc_file(&self, name: &str) -> Option<String> {
        std::fs::read_to_string(format!("/proc/{}/{name}", self.child.id())).ok()
    }

    /// The most memory that it has had, in bytes. Linux only.
    pub fn peak_memory(&self) -> Option<u64> {
        let kilobytes: u64 = self
            .proc_file("status")?
            .split_once("VmHWM:")?
            .1
            .split_whitespace()
            .next()?
            .parse()
            .ok()?;
        Some(kilobytes * 1024)
    }

    /// The processor time that it has used. Linux only.
    pub fn processor_time(&self) -> Option<Duration> {
        processor_time(&self.proc_file("stat")?)
    }
}

/// From the text of `/proc/PID/stat`, whose times are in hundredths of a second.
pub(crate) fn processor_time(stat: &str) -> Option<Duration> {
    let ticks = stat
        .rsplit_once(')')?
        .1
        .split_whitespace()
        .skip(11)
        .take(2)
        .map(|ticks| ticks.parse::<u64>().ok());
    Some(Duration::from_millis(10 * ticks.sum::<Option<u64>>()?))
}

impl Drop for Process {
    fn drop(&mut self) {
        // The watchdog keeps the group's id ours, even after the program has ended.
        let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        let _ = self.child.wait();
    }
}
