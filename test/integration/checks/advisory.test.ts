import { Count, Inverse, Property, Ref, Refs, Registry, Resource, router } from 'jsonapify-ts';
import { onEachMongoose } from '../../support/one-model';
import { registryOf } from '../relationships/support';

const nothing = () => undefined;
const list = (text) => text.trim().split(/\s+/);

onEachMongoose((base) => {
  const { Schema } = base;
  const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });
  const modelOf = (schema, name = 'Thing') => {
    const built = schema instanceof Schema ? schema : new Schema(schema);
    return base.createConnection().model(name, built.set('autoCreate', false).set('autoIndex', false));
  };
  const resourceOf = (schema, options = {}, name = 'Thing') =>
    Resource.fromModel(modelOf(schema, name), { scope: true, ...options });
  /** The advisory findings, which must be the only ones. */
  function advisoryOf(resources) {
    const registry = registryOf(resources);
    expect(registry.check()).toEqual([]);
    const findings = registry.check({ advisory: true });
    expect(findings.filter(({ advisory }) => advisory !== true)).toEqual([]);
    return findings;
  }
  const brief = (resources) => advisoryOf(resources).map(({ code, path }) => [code, path].join(' ').trim());
  const found = (schema, options = {}, name = 'Thing') => brief({ [name]: resourceOf(schema, options, name) });

  describe('an advisory finding', () => {
    let warn;
    beforeEach(() => (warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {})));
    afterEach(() => warn.mockRestore());
    const registryWith = (strict, options = {}) =>
      new Registry({ strict }).addResource(
        'Thing',
        resourceOf({ password: String }, { fields: { password: { readable: false } }, ...options }),
      );

    it.each([false, true])('is one warning under strict: %s', (strict) => {
      const registry = registryWith(strict);
      router({ registry });
      router({ registry });
      expect(registry.check()).toEqual([]);
      expect(warn.mock.calls.map(([text]) => text)).toEqual([expect.stringContaining('- writable_secret (advisory)')]);
    });

    it("is returned and refused under strict: 'all', until it is acknowledged", () => {
      const registry = registryWith('all');
      expect(registry.check()).toMatchObject([{ code: 'writable_secret', path: 'password', advisory: true }]);
      expect(registry.check({ advisory: false })).toEqual([]);
      expect(() => router({ registry })).toThrow('writable_secret');
      expect(() => registry.check({ advisry: true } as any)).toThrow('Did you mean "advisory"?');
      router({ registry: registryWith('all', { acknowledge: ['writable_secret'] }) });
      expect(warn).not.toHaveBeenCalled();
    });

    it('is not raised at the mount for a resource that may still come', () => {
      const fields = { pages: new Inverse('Page', 'thing') };
      router({ registry: new Registry().addResource('Thing', resourceOf({}, { fields })) });
      expect(warn).not.toHaveBeenCalled();
    });
  });

  describe('writable_secret', () => {
    const writeOnly = { fields: { password: { readable: false } } };
    const plain = () => new Schema({ password: { type: String, trim: true } }, { timestamps: true });

    it('is found for a password that nothing could hash, whoever may set it', () => {
      const FOUND = ['writable_secret password'];
      expect(found(plain(), writeOnly)).toEqual(FOUND);
      expect(found(plain().post('save', nothing), writeOnly)).toEqual(FOUND);
      expect(found(plain(), { fields: { password: { readable: nothing, writable: nothing } } })).toEqual(FOUND);
      expect(found({ password: { type: String, select: false } }, { fields: { password: {} } })).toEqual(FOUND);
      const attributes = { word: new Property('password') };
      const Thing = new Resource(modelOf(plain()), { type: 'things', attributes }, { scope: true });
      expect(brief({ Thing })).toEqual(FOUND);
    });

    it('is not found for a password that something could hash, or that nobody can set', () => {
      expect(found({ password: { type: String, trim: true, set: nothing } }, writeOnly)).toEqual([]);
      expect(found(plain().pre('save', nothing), writeOnly)).toEqual([]);
      expect(found(plain().pre('validate', nothing), writeOnly)).toEqual([]);
      expect(found(plain(), { ...writeOnly, beforeSave: nothing })).toEqual([]);
      expect(found(plain(), { ...writeOnly, scope: { read: true, delete: true } })).toEqual([]);
      expect(found(plain(), { except: ['password'] })).toEqual([]);
      const login = { fields: { login: { readable: false } } };
      expect(found({ login: plain() }, login)).toEqual(['writable_secret login.password']);
      expect(found({ login: plain().pre('save', nothing) }, login)).toEqual([]);
    });

    it('is found for a token, whatever middleware there is, unless a rule says who may set it', () => {
      const withRule = (rule) =>
        found(new Schema({ resetToken: String }).pre('save', nothing), { fields: { resetToken: rule } });
      for (const rule of [{ readable: false }, { readable: nothing }, { readable: false, writable: 'create' }])
        expect(withRule(rule)).toEqual(['writable_secret resetToken']);
      for (const writable of [false, nothing]) expect(withRule({ readable: false, writable })).toEqual([]);
    });
  });

  describe('context', () => {
    const readOnly = { scope: { read: true } };

    it.each([
      ['ApiKey', 'key'],
      ['RefreshToken', 'value'],
      ['Session', 'sid'],
      ['PasswordReset', 'hash'],
      ['Invitation', 'code'],
      ['Setting', 'openaiKey'],
      ['Setting', 'slack.webhookUrl'],
      ['Shop', 'invite.code'],
    ])('makes a secret of %s.%s', (name, path) => {
      expect(found({ [path]: String, label: String }, readOnly, name)).toEqual([`exposed_secret ${path}`]);
      expect(found({ [path]: String, label: String }, { except: [path] }, name)).toEqual([]);
    });

    it('leaves the same names alone elsewhere', () => {
      const paths = list('key value hash code sortKey publicKey avatarUrl groups locked plan');
      expect(found(Object.fromEntries(paths.map((path) => [path, String])), {}, 'Setting')).toEqual([]);
    });

    it('makes privileges of the state of a login', () => {
      const paths = list('groups locked totpEnabled lockUntil loginAttempts isActive plan googleId');
      const schema = Object.fromEntries(paths.map((path) => [path, String]));
      const expected = paths.map((path) => `writable_privilege ${path}`);
      expect(found({ ...schema, bio: String, password: { type: String, select: false } })).toEqual(expected);
      expect(found({ ...schema, email: String }, {}, 'User')).toEqual(expected);
    });
  });

  describe('unchecked_reference', () => {
    const schema = () => ({
      lines: [{ seller: ref('Person'), helpers: [ref('Person')], tag: ref('Tag'), other: ref('Unserved') }],
      info: { boss: ref('Person') },
      byRole: { type: Map, of: ref('Person') },
      late: { by: ref(() => base.model('NotThereYet')) },
    });
    const check = (options) =>
      brief({
        Thing: resourceOf(schema(), options),
        Person: resourceOf({}, { scope: () => false }, 'Person'),
        Tag: resourceOf({ deletedAt: Date }, { softDelete: 'deletedAt' }, 'Tag'),
      });

    it('is found at any depth, for a target that hides rows', () => {
      expect(check({})).toEqual(
        list('lines.seller lines.helpers info.boss byRole.$*').map((path) => `unchecked_reference ${path}`),
      );
    });

    it('is found for a target that is hidden only by its parent', () => {
      const resources = {
        Thing: resourceOf({ lines: [{ note: ref('Note') }] }),
        Note: resourceOf({ author: ref('Person') }, { parent: 'author' }, 'Note'),
        Person: resourceOf({}, { scope: () => false }, 'Person'),
      };
      expect(brief(resources)).toEqual(['unchecked_reference lines.note']);
    });

    it('is settled by a relationship, or by closing the path to writes', () => {
      const fields = {
        sellers: new Refs('Person', 'lines.seller'),
        boss: new Ref('Person', 'info.boss'),
        byRole: { writable: false },
      };
      expect(check({ fields, except: ['lines.helpers'] })).toEqual([]);
      expect(check({ scope: { read: true } })).toEqual([]);
    });
  });

  describe('invalid_declaration', () => {
    const page = () => ({ thing: ref('Thing'), info: { by: String }, byLanguage: { type: Map, of: ref('Thing') } });
    const check = (options, pageOptions = {}) =>
      advisoryOf({
        Page: resourceOf(page(), { operations: ['read'], ...pageOptions }, 'Page'),
        Thing: resourceOf({ name: String }, options),
      });
    const inverse = (target, path) => ({ fields: { pages: new Inverse(target, path) } });

    it.each([
      [inverse('Pgae', 'thing'), 'Did you mean "Page"?'],
      [{ ...inverse('Page', 'thnig'), defaultInclude: 'pages' }, 'Did you mean "thing"?'],
      [inverse('Page', 'byLanguage.$*'), 'always empty'],
      [inverse('Page', 'byLanguage'), 'stores no id'],
      [inverse('Page', 'info'), 'stores no id'],
      [{ defaultSort: '-nmae' }, 'Mend the defaultSort'],
      [{ defaultInclude: 'pages' }, 'Mend the defaultInclude'],
      [{ extends: 'Nothing' }, 'not registered'],
      [{ extends: 'Page' }, 'no discriminator'],
    ])('is found for %j', (options, text) => {
      expect(check(options)).toEqual([
        expect.objectContaining({
          code: 'invalid_declaration',
          resource: 'Thing',
          message: expect.stringContaining(text),
        }),
      ]);
    });

    it('is found for any field on every key of a Map', () => {
      expect(check({}, { fields: { any: new Ref('Thing', 'byLanguage.$*') } })).toMatchObject([
        { code: 'invalid_declaration', resource: 'Page', path: 'byLanguage.$*' },
      ]);
    });

    it("is not found for what works, or what works under a router's own limits", () => {
      expect(check({ ...inverse('Page', 'byLanguage.en'), defaultSort: '-name' })).toEqual([]);
      expect(check({ ...inverse('Page', 'thing'), defaultInclude: 'pages.thing.pages.thing.pages' })).toEqual([]);
    });
  });

  describe('a populate virtual with options', () => {
    const back = { ref: 'Page', localField: '_id', foreignField: 'thing' };
    function messages(virtual, options = {}) {
      const schema = new Schema({});
      schema.virtual('recent', { ...back, ...virtual });
      const resources = { Thing: resourceOf(schema, options), Page: resourceOf({ thing: ref('Thing') }, {}, 'Page') };
      return advisoryOf(resources).map(({ code, message }) => `${code} ${message.split(' the populate')[0]}`);
    }
    const limited = { options: { sort: { at: -1 }, limit: 2 } };

    it.each([limited, { options: { skip: 1 } }, { limit: 2 }, { perDocumentLimit: 2 }])(
      'is left out for %j',
      (virtual) => {
        expect(messages(virtual)).toEqual(['unserved_reference "Thing" leaves out']);
        expect(messages(virtual, { only: ['recent'] })).toEqual(['unserved_reference "Thing" leaves out']);
      },
    );

    it.each([
      { fields: { recent: { joinable: true } } },
      { fields: { n: new Count('recent') } },
      { defaultInclude: 'recent' },
    ])('stays, with a finding, where the declaration relies on it: %j', (options) =>
      expect(messages(limited, options)).toEqual(['unserved_reference "Thing" serves all rows of']),
    );

    it('has no finding where it only sorts, is not asked for, or is declared', () => {
      expect(messages({ options: { sort: { at: -1 } } })).toEqual([]);
      for (const options of [
        { only: [] },
        { except: ['recent'] },
        { fields: { recent: new Inverse('Page', 'thing') } },
      ])
        expect(messages(limited, options)).toEqual([]);
    });
  });
});
