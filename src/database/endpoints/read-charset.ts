import { type Charset, limitedCharset, UNICODE } from "../charset";
import type { Probe } from "./probe";

const PATIENCE_MS = 30_000;

// PostgreSQL has no list of an encoding's characters, so each is tried. No encoding of single bytes has one
// beyond U+25FF.
const CHARACTERS = `
  SET LOCAL statement_timeout = 0;
  DO $$
  DECLARE
    held text := '';
    single boolean := pg_encoding_max_length(pg_char_to_encoding(getdatabaseencoding())) = 1;
  BEGIN
    FOR code IN 128 .. CASE WHEN single THEN x'25FF'::int ELSE x'FFFF'::int END LOOP
      BEGIN
        held := held || unistr(chr(92) || lpad(to_hex(code), 4, '0'));
      EXCEPTION WHEN untranslatable_character OR syntax_error OR invalid_parameter_value THEN
      END;
    END LOOP;
    PERFORM set_config('relata.characters', held, true);
  END $$;
  SELECT current_setting('relata.characters')`;

export async function readCharset(probe: Probe): Promise<Charset> {
  const [encoding] = await probe.ask("SHOW server_encoding", PATIENCE_MS);
  // SQL_ASCII stores whatever bytes it is sent.
  if (encoding === "UTF8" || encoding === "SQL_ASCII") return UNICODE;
  const [characters] = await probe.ask(CHARACTERS, PATIENCE_MS);
  return limitedCharset(characters ?? "");
}
