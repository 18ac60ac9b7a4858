// Starts `cgo lsp`, and starts it again when its settings change.
const path = require("path");
const vscode = require("vscode");
const { LanguageClient, TransportKind } = require("vscode-languageclient/node");

let client;
let turn = Promise.resolve();

// VS Code hides the settings of a workspace that is not trusted. But the user's own may hold relative paths,
// which would lead into it. So there the server starts elsewhere, and loads no plugin.
function launch(context) {
  const settings = vscode.workspace.getConfiguration("cgo");
  const trusted = vscode.workspace.isTrusted;
  const cwd = (trusted && vscode.workspace.workspaceFolders?.[0]?.uri.fsPath) || context.extensionPath;
  const named = settings.get("command") || "cgo";
  const command = path.basename(named) === named ? named : path.resolve(cwd, named);
  return { command, cwd, plugins: trusted ? settings.get("plugins") : [] };
}

async function start(context, watcher) {
  const { command, cwd, plugins } = launch(context);
  client = new LanguageClient(
    "cgo",
    "CGO",
    { command, args: ["lsp"], transport: TransportKind.stdio, options: { cwd } },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "cgo" })),
      initializationOptions: { plugins },
      synchronize: { fileEvents: watcher },
    },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `\`${command} lsp\` did not start. Install CGO with its extra \`editor\`, and give its command in the setting cgo.command.`,
    );
  }
}

async function stop() {
  const old = client;
  client = undefined;
  await old?.dispose().catch(() => {}); // one that never started cannot be stopped
}

function activate(context) {
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.cgo");
  const restart = () => (turn = turn.then(stop).then(() => start(context, watcher)));
  context.subscriptions.push(
    watcher,
    vscode.commands.registerCommand("cgo.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("cgo") && restart()),
  );
  return restart();
}

module.exports = { activate, deactivate: () => turn.then(stop) };
