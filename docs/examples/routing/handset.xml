<?xml version="1.0" encoding="UTF-8"?>
<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
    xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0" entity="pres:alice@example.com">
  <tuple id="handset">
    <status>
      <gp:geopriv>
        <gp:location-info>
          <gs:Ellipse srsName="urn:ogc:def:crs:EPSG::4326">
            <gml:pos>44.43 -100.22</gml:pos>
            <gs:semiMajorAxis uom="urn:ogc:def:uom:EPSG::9001">1800</gs:semiMajorAxis>
            <gs:semiMinorAxis uom="urn:ogc:def:uom:EPSG::9001">700</gs:semiMinorAxis>
            <gs:orientation uom="urn:ogc:def:uom:EPSG::9102">60</gs:orientation>
          </gs:Ellipse>
        </gp:location-info>
        <gp:usage-rules/>
      </gp:geopriv>
    </status>
  </tuple>
</presence>
