// Starting, stopping and downloading logs.

import { fill, fixed, h, setText } from "../common/dom.js";
import { complain } from "../common/frame.js";

const megabytes = (bytes) => `${fixed(bytes / 1e6, 1)} MB`;

export function showLogs(session) {
  const state = h("span.live.dim");
  const problem = h("p.warning");
  const list = h("div.list");
  const rows = new Map();
  let active = false;

  const download = async (name) => {
    const { path } = await session.call("Console/Download", name);
    h("a", { href: path, download: name }).click();
  };
  const showFiles = ({ files }) => {
    const names = files.map((file) => file.name);
    if (names.join("/") !== [...rows.keys()].join("/")) {
      rows.clear();
      const lines = names.map((name) => {
        rows.set(name, h("span.dim"));
        const onclick = () => download(name).catch(complain);
        return h("div.line", h("button.name.grow.file", { onclick, title: "Download" }, name), rows.get(name));
      });
      list.replaceChildren(...lines);
    }
    for (const { name, size } of files) setText(rows.get(name), megabytes(size));
    if (!files.length) setText(list, "There are none yet.");
  };
  const showInfo = ({ info }) => {
    active = info.active;
    record.classList.toggle("recording", active);
    setText(record, active ? "Stop log" : "Start log");
    setText(state, active ? `${megabytes(info.size)}, ${info.missed} missed` : "");
    setText(problem, info.error ?? "");
  };
  const act = async (method) => {
    await session.call(`Log/${method}`);
    showInfo(await session.call("Log/GetLogInfo"));
    showFiles(await session.call("Log/ListLogs"));
  };
  const button = (label, method) =>
    h("button", { disabled: !session.isOperator, onclick: () => act(method()).catch(complain) }, label);
  const record = button("Start log", () => (active ? "StopLog" : "StartLog"));
  const save = button("Save recent", () => "SaveRecent");
  save.title = "Save what the flight recorder has in memory";
  fill("logs", h("div.head", h("h2", "Logs"), state, record, save), problem, list);
  // Trouble with the log writer is no reason to take the robot off the screen.
  const trouble = (error) => setText(problem, error.message);
  session.poll("Log/GetLogInfo", {}, 1000, showInfo, trouble);
  session.poll("Log/ListLogs", {}, 3000, showFiles, trouble);
}
