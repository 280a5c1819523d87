import { codeBlocks } from '../../support/doc-code';

/** A test for each line of a page's `http` blocks, such as `GET /a # 200, 2 rows` or `GET /b # 400 some_code`. */
export function documentedRequests(page, client, blocks = codeBlocks(page, 'http')) {
  const lines = blocks.flatMap((block) => block.trim().split('\n'));
  it.each(lines)('%s', async (line) => {
    const [, url, status, rows, code] = /^GET (.+?) +# (\d{3})(?:, (\d+) rows?| (\w+))$/.exec(line);
    const { body, error, ...response } = await client.get(url);
    expect([response.status, body.data?.length, error?.code]).toEqual([Number(status), rows && Number(rows), code]);
  });
}
