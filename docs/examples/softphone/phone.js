// An ordinary sip.js softphone. All that location adds to it is location.js, test-call.js, and the lines that call them.
import { Web } from 'sip.js';
import { shareLocation } from './location.js';
import { placeTestCall } from './test-call.js';

const byId = (id) => document.getElementById(id);
const showPhone = (text) => (byId('phone').textContent = `Phone: ${text}`);
const showLocation = (text) => (byId('location').textContent = `Location: ${text}`);
const showFailure = (error) => showPhone(error.message);
const identity = byId('account').elements.identity;
let phone;

async function signIn(account) {
  phone = new Web.SimpleUser(account.server, {
    aor: account.identity,
    media: { remote: { audio: document.querySelector('audio') } },
    userAgentOptions: {
      authorizationPassword: account.password,
      logLevel: 'error',
      // Name your own STUN and TURN servers here. The default of sip.js is a third party's.
      sessionDescriptionHandlerFactoryOptions: { peerConnectionConfiguration: { iceServers: [] } },
    },
    delegate: {
      onRegistered: () => showPhone('registered'),
      onCallAnswered: () => showPhone('in a call'),
      onCallHangup: () => showPhone('call ended'),
    },
  });
  await phone.connect();
  await phone.register();
  byId('account').remove();
  shareLocation(account, showLocation).catch((error) => showLocation(error.message));
}

byId('account').addEventListener('submit', (event) => {
  event.preventDefault();
  signIn(Object.fromEntries(new FormData(event.target))).catch(showFailure);
});
byId('dial').addEventListener('submit', (event) => {
  event.preventDefault();
  if (phone) phone.call(event.target.elements.target.value).catch(showFailure);
  else showPhone('register first');
});
byId('test-call').addEventListener('submit', (event) => {
  event.preventDefault();
  const server = event.target.elements.server.value;
  placeTestCall({ server, identity: identity.value }, (text) => showPhone(`test call ${text}`)).catch(showFailure);
});
byId('hang-up').addEventListener('click', () => void phone?.hangup().catch(showFailure));
