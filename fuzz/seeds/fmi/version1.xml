<fmiModelDescription fmiVersion="1.0" modelName="M" modelIdentifier="m" guid="{1}" numberOfContinuousStates="1" numberOfEventIndicators="2">
<TypeDefinitions><Type name="E"><EnumerationType><Item name="a"/><Item name="b"/></EnumerationType></Type>
<Type name="Speed"><RealType unit="m/s"/></Type></TypeDefinitions>
<ModelVariables>
<ScalarVariable name="u" valueReference="1" causality="input"><Real declaredType="Speed" start="0"/></ScalarVariable>
<ScalarVariable name="y" valueReference="2" causality="output"><Real/><DirectDependency><Name>u</Name></DirectDependency></ScalarVariable>
<ScalarVariable name="z" valueReference="2" alias="negatedAlias"><Real/></ScalarVariable>
<ScalarVariable name="e" valueReference="3" variability="parameter"><Enumeration declaredType="E" start="1"/></ScalarVariable>
</ModelVariables>
<Implementation><CoSimulation_StandAlone><Capabilities canInterpolateInputs="true"/></CoSimulation_StandAlone></Implementation>
</fmiModelDescription>
