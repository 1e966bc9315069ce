import { settings } from "./settings.ts";

/** Where the commands that call a running server find it, unless a flag says otherwise. */
export function clientDefaults(): { url: string; apiKey: string | undefined } {
  const { THETAWATCH_URL, THETAWATCH_API_KEY } = process.env;
  return {
    url: THETAWATCH_URL || `http://${settings.host.default}:${settings.port.default}`,
    apiKey: THETAWATCH_API_KEY || undefined,
  };
}
