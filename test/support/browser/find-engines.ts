import { findOnPath, isExecutable, programFromSetting } from "../install/commands.js";
import { canInstallPackages, installPackages } from "../install/debian-packages.js";

export type EngineName = "Firefox" | "WebKit";

/** What this machine has of an engine: the program to start, or why it cannot be run and the packages that would do. */
type Finding = { program: string } | { lacks: string; packages: string[] };

export interface Engines {
  /** Firefox itself, and WebKit's WebDriver server. */
  programs: Partial<Record<EngineName, string>>;
  /** A sentence for each engine that is not in `programs`. */
  leftOut: string[];
}

/** The engines that are there. With `ALL_ENGINES`, the rest are installed as root on Debian, or else this throws. */
export async function findEngines(): Promise<Engines> {
  const packages = missingEnginePackages();
  if (packages.length > 0 && canInstallPackages()) await installPackages(packages);

  const engines: Engines = { programs: {}, leftOut: [] };
  for (const [name, finding] of findings()) {
    if ("program" in finding) engines.programs[name] = finding.program;
    else
      engines.leftOut.push(`${name}: ${finding.lacks}. On Debian: sudo apt-get install ${finding.packages.join(" ")}`);
  }
  if (process.env.ALL_ENGINES && engines.leftOut.length > 0) {
    throw new Error(`ALL_ENGINES is set, so the tests cannot leave out\n${engines.leftOut.join("\n")}`);
  }
  return engines;
}

/** None without `ALL_ENGINES`: an engine that may be left out is not worth a long download. */
export function missingEnginePackages(): string[] {
  if (!process.env.ALL_ENGINES) return [];
  return findings().flatMap(([, finding]) => ("packages" in finding ? finding.packages : []));
}

function findings(): [EngineName, Finding][] {
  return [
    ["Firefox", findFirefox()],
    ["WebKit", findWebKit()],
  ];
}

function findFirefox(): Finding {
  const program =
    programFromSetting("FIREFOX_PATH", "Firefox") ??
    findOnPath("firefox") ??
    findOnPath("firefox-esr") ??
    ["/Applications/Firefox.app/Contents/MacOS/firefox"].find(isExecutable);
  return program ? { program } : { lacks: "it is not on PATH, and FIREFOX_PATH is not set", packages: ["firefox-esr"] };
}

function findWebKit(): Finding {
  const program = programFromSetting("WEBKIT_DRIVER_PATH", "WebKitWebDriver") ?? findOnPath("WebKitWebDriver");
  const display = findOnPath("Xvfb") ? [] : ["xvfb"];
  if (!program) {
    const lacks = "WebKitWebDriver is not on PATH, and WEBKIT_DRIVER_PATH is not set";
    return { lacks, packages: ["webkit2gtk-driver", ...display] };
  }
  return display.length > 0 ? { lacks: "it needs a display, and Xvfb is not on PATH", packages: display } : { program };
}
