// A test call that carries the device's location (RFC 6442), to "geopresence answer" or a router in front of it.
import { addLocation } from 'geopresence/emergency';
import { Inviter, UserAgent } from 'sip.js';

export async function placeTestCall({ server, identity }, show) {
  const location = await new Promise((resolve, reject) => navigator.geolocation.getCurrentPosition(resolve, reject));
  const uri = UserAgent.makeURI(identity);
  const userAgent = new UserAgent({
    uri,
    transportOptions: { server },
    logLevel: 'error',
    sessionDescriptionHandlerFactoryOptions: { peerConnectionConfiguration: { iceServers: [] } },
  });
  await userAgent.start();
  const inviter = new Inviter(userAgent, UserAgent.makeURI(`sip:933@${uri.host}`), {
    // Nobody speaks in a test call, so it asks for no microphone.
    sessionDescriptionHandlerOptions: {
      constraints: { audio: false, video: false },
      offerOptions: { offerToReceiveAudio: true },
    },
    delegate: {
      onBye: (bye) => void bye.accept().then(() => show('answered, and ended by the answering point')),
    },
  });
  inviter.stateChange.addListener((state) => state === 'Terminated' && setTimeout(() => void userAgent.stop()));
  addLocation(inviter, { location, routing: true, service: 'urn:service:test.sos' });
  await inviter.invite({ requestDelegate: { onReject: ({ message }) => show(`refused with ${message.statusCode}`) } });
}
