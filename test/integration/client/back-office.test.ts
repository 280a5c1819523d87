// The back office of examples/helpdesk: the real react-admin, over the data provider.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Page } from 'playwright-core';
import { app } from '../../../examples/helpdesk/app';
import { Change, Comment, connection, Login, Ticket, User } from '../../../examples/helpdesk/models';
import { PASSWORD, seed } from '../../../examples/helpdesk/seed';
import { BIRCH } from '../../../examples/helpdesk/seed-data';
import { freshDatabaseName } from '../../../scripts/mongod/database-name';
import { describeInBrowser, launchBrowser } from '../../support/browser';
import { eventually } from '../../support/eventually';
import { useServer } from '../../support/http';
import { ROOT } from '../../support/markdown';

const button = (page: Page, name) => page.getByRole('button', { name, exact: true });
const notice = (page: Page, text) => page.getByRole('alert').getByText(text).waitFor();
const menu = (page: Page, name) => page.getByRole('menuitem', { name }).click();
const stored = (subject) => Ticket.findOne({ subject }).orFail().lean();
const userWith = (email) => User.findOne({ email }).orFail();

/** Waits until the table has exactly these subjects, in this order. */
async function expectRows(page: Page, subjects: string[]) {
  const shown = async () => (await page.locator('tbody .column-subject').allInnerTexts()).map((text) => text.trim());
  await eventually('the rows are shown', async () => String(await shown()) === String(subjects)).catch(() => {});
  expect(await shown()).toEqual(subjects);
}

/** Waits for the message that describes an input. */
async function expectErrorAt(page: Page, name, message) {
  const id = await page.locator(`[name="${name}"][aria-invalid="true"]`).getAttribute('aria-describedby');
  expect(await page.locator(`[id="${id}"]`).innerText()).toBe(message);
}

async function choose(page: Page, input, option) {
  await page.getByRole('combobox', { name: input }).click();
  await page.getByRole('option', { name: option }).click();
}

describeInBrowser("the help desk's back office", () => {
  const server = useServer(app);
  const crashes: Error[] = [];
  let browser, agent: Page;

  async function logIn(email): Promise<Page> {
    const page = await browser.newPage({ reducedMotion: 'reduce' });
    page.on('pageerror', (error) => crashes.push(error));
    await page.goto(server.origin);
    await page.getByLabel('Email').fill(email);
    await page.getByLabel(/^Password/).fill(PASSWORD);
    await button(page, 'Sign in').click();
    await page.getByText('New tickets in the last two weeks').waitFor();
    return page;
  }

  async function open(page: Page, subject) {
    const { _id } = await stored(subject);
    // The page shows a cached row at first, so the heading alone does not mean that it has loaded.
    await Promise.all([
      page.waitForResponse(`**/api/tickets/${_id}`),
      page.goto(`${server.origin}/#/tickets/${_id}/show`),
    ]);
    await page.getByRole('heading', { name: subject }).waitFor();
  }

  beforeAll(async () => {
    await promisify(execFile)(process.execPath, ['scripts/ensure-installed.js', 'examples/helpdesk/admin'], {
      cwd: ROOT,
    });
    await connection.openUri(process.env.TEST_MONGODB_URI!, { dbName: freshDatabaseName('test') });
    await Promise.all(Object.values(connection.models).map((model) => model.init()));
    await seed();
    browser = await launchBrowser();
    agent = await logIn('abe@alder.test');
  }, 300_000);
  afterEach(() => expect(crashes.splice(0)).toEqual([]));
  afterAll(async () => {
    await browser?.close();
    if (connection.db) await connection.dropDatabase();
    await connection.close();
  });

  it('counts tickets on the dashboard, and leads to their list', async () => {
    const { organisation } = await userWith('abe@alder.test');
    const unassigned = await Ticket.find({ organisation, assignee: null, deletedAt: null }).sort('-number');
    await agent.getByRole('link', { name: `Unassigned ${unassigned.length}` }).click();
    await expectRows(
      agent,
      unassigned.map(({ subject }) => subject),
    );
    await agent.getByRole('button', { name: 'Add filter' }).click();
    await menu(agent, 'Remove all filters');
    await agent.getByText('1-25 of 29').waitFor();
  });

  it('searches, filters and sorts', async () => {
    const [late, drains, stops] = [
      'Replacement battery is late',
      'Battery drains overnight',
      'Battery stops charging at 80%',
    ];
    await agent.getByPlaceholder('Search').fill('batteries');
    await expectRows(agent, [late, drains, stops]);
    await agent.getByRole('button', { name: /^Sort by subject/ }).click();
    await expectRows(agent, [drains, stops, late]);
    await choose(agent, 'Assignee', 'Abe Acorn');
    await expectRows(agent, [drains]);
  });

  it("edits a ticket's assignee and checklist, and shows that in its history", async () => {
    const subject = 'Battery drains overnight';
    const before = await stored(subject);
    await open(agent, subject);
    await button(agent, 'Move to trash').waitFor();
    await choose(agent, 'Assignee', 'Ari Azalea');
    await agent.getByLabel('Done').nth(1).check();
    await button(agent, 'Add a step').click();
    await agent.locator('[name="checklist.3.text"]').fill('Send a new charger');
    await button(agent, 'Save').click();
    await notice(agent, 'The ticket is saved.');

    const after = await stored(subject);
    expect(after.assignee).toEqual((await userWith('ari@alder.test'))._id);
    expect(after.checklist).toEqual([
      before.checklist[0],
      { ...before.checklist[1], done: true },
      before.checklist[2],
      { _id: expect.anything(), text: 'Send a new charger', done: false },
    ]);
    // The ticket is no longer his, so `meta.can.delete` is false.
    await button(agent, 'Move to trash').waitFor({ state: 'detached' });
    await agent.getByRole('tab', { name: 'History' }).click();
    await agent.getByText('Abe Acorn changed the assignee from Abe Acorn to Ari Azalea').waitFor();
    await agent.getByText('ticked “Agree on a fix with the customer”, added “Send a new charger”').waitFor();
  });

  it('shows each refused value at its input, and saves once they are corrected', async () => {
    const before = await stored('Motor cuts out on hills');
    await open(agent, before.subject);
    await agent.getByLabel('Subject').fill('Hm');
    await agent.locator('[name="checklist.1.text"]').clear();
    await button(agent, 'Save').click();
    await expectErrorAt(agent, 'subject', 'A subject needs at least 5 characters.');
    await expectErrorAt(agent, 'checklist.1.text', 'Say what to do, or remove this step.');
    await notice(agent, '(and 1 more)');
    expect(await stored(before.subject)).toEqual(before);

    await agent.getByLabel('Subject').fill('Motor stops on hills');
    await agent.locator('[name="checklist.1.text"]').fill('Update the firmware');
    await button(agent, 'Save').click();
    await agent.getByRole('heading', { name: 'Motor stops on hills' }).waitFor();
    expect((await stored('Motor stops on hills')).checklist[1].text).toBe('Update the firmware');
  });

  it('tells of a stale edit, and takes it again on the new version', async () => {
    const subject = 'Saddle sinks while riding';
    await open(agent, subject);
    await choose(agent, 'Priority', 'Low');
    await Ticket.updateOne({ subject }, { status: 'waiting', priority: 4 });
    await button(agent, 'Save').click();
    await notice(agent, 'Someone else has changed this ticket');
    expect((await stored(subject)).priority).toBe(4);

    await button(agent, 'Load their version').click();
    await agent.getByRole('combobox', { name: 'Priority' }).getByText('Urgent').waitFor();
    await choose(agent, 'Priority', 'Low');
    await button(agent, 'Save').click();
    await eventually('the edit is stored', () => Ticket.exists({ subject, status: 'waiting', priority: 1 }));
  });

  it('keeps an internal note from the customer', async () => {
    const { _id: ticket, subject } = await stored('Replacement battery is late');
    await open(agent, subject);
    for (const [text, action] of [
      ['It is on its way.', 'Send reply'],
      ['The depot lost it.', 'Add internal note'],
    ]) {
      await agent.getByLabel('Write a message').fill(text);
      await button(agent, action).click();
      await agent.getByRole('article').getByText(text).waitFor();
    }
    expect(await Comment.find({ ticket }).sort('-createdAt').limit(2).lean()).toMatchObject([
      { text: 'The depot lost it.', internal: true },
      { text: 'It is on its way.', internal: false },
    ]);

    const customer = await logIn('cleo@clover.test');
    await open(customer, subject);
    await customer.getByText('It is on its way.').waitFor();
    expect(await customer.locator('body').innerText()).not.toMatch(/depot|Internal note|Save|History|Trash/);
    await customer.close();
  });

  it('moves a ticket to the trash, and restores it', async () => {
    const subject = 'Spoke broke on the rear wheel';
    await open(agent, subject);
    await button(agent, 'Move to trash').click();
    await button(agent, 'Confirm').click();
    await agent.waitForURL(/#\/tickets($|\?)/);
    expect((await stored(subject)).deletedAt).toEqual(expect.anything());
    await menu(agent, 'Trash');
    await expectRows(agent, [subject, 'Ordered the same helmet twice']);
    // The other ticket is not his, so it has no button.
    await button(agent, 'Restore').click();
    await expectRows(agent, ['Ordered the same helmet twice']);
    expect((await stored(subject)).deletedAt ?? null).toBeNull();
  });

  it('closes many tickets, and no others', async () => {
    const { _id: author, organisation } = await userWith('abe@alder.test');
    const waiting = await Ticket.find({ organisation, status: 'waiting' }).sort('-number');
    const ids = waiting.map(({ _id }) => _id);
    const others = () =>
      Ticket.find({ _id: { $nin: ids } })
        .sort('_id')
        .lean();
    const untouched = await others();
    await menu(agent, 'Dashboard');
    await agent.getByRole('link', { name: `Waiting ${ids.length}` }).click();
    await expectRows(
      agent,
      waiting.map(({ subject }) => subject),
    );
    await agent.getByRole('checkbox', { name: 'Select all' }).check();
    await button(agent, 'Close tickets').click();
    await button(agent, 'Confirm').click();
    await expectRows(agent, []);

    expect(ids.length).toBeGreaterThan(4);
    expect(await Ticket.countDocuments({ _id: ids, status: 'closed' })).toBe(ids.length);
    expect(await Change.countDocuments({ ticket: ids, author, from: 'waiting', to: 'closed' })).toBe(ids.length);
    expect(await others()).toEqual(untouched);
  });

  it('shows none of them to another organisation', async () => {
    const stranger = await logIn('bea@birch.test');
    await stranger.goto(`${server.origin}/#/tickets/${(await stored('Battery drains overnight'))._id}/show`);
    await notice(stranger, 'Element does not exist');
    const subjects = [BIRCH.confidential, ...BIRCH.tickets].map(([subject]) => subject).reverse();
    const trashed = 'Restore the backup from Tuesday';
    await expectRows(
      stranger,
      subjects.filter((subject) => subject !== trashed),
    );
    await menu(stranger, 'Trash');
    await expectRows(stranger, [trashed]);
    await stranger.close();
  });

  it('returns to the login when the token has expired', async () => {
    await Login.deleteMany();
    await menu(agent, 'Users');
    await button(agent, 'Sign in').waitFor();
    expect(await agent.evaluate("localStorage.getItem('helpdesk.session')")).toBeNull();
  });
});
