/** The `version` of package.json, which a test keeps equal. A bundle has no package.json to read. */
export const version = "0.2.0";
