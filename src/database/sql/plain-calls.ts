const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

/** They may stand before a parenthesis, and are no calls. */
export const KEYWORDS =
  words(`all and any array as between by case cast coalesce conflict distinct else
  elsif except exists extract filter from greatest group having if ilike in intersect join lateral least
  like limit materialized not nullif numeric offset on or over return returning row select set some
  then trim union using values varchar when where`);

/** Common built-in functions without an effect. The server is asked about any other name. */
export const PLAIN_FUNCTIONS = words(`abs array_agg avg bool_and bool_or btrim ceil concat count
  current_setting date_trunc dense_rank floor generate_series json_agg json_build_object jsonb_agg
  jsonb_build_object lag lead length lower max min now rank round row_number row_to_json string_agg
  substring sum to_char to_json to_jsonb unnest upper`);
